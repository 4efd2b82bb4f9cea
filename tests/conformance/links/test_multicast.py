"""Multicast, inside a network namespace that holds nothing else. As a script, this is what runs in there."""

import socket
import subprocess
import sys

import pytest

from gridproof.core.errors import HarnessError
from gridproof.links.urls import link_for

GROUP, OTHER_GROUP, PORT = "239.1.2.3", "239.1.2.4", 4713
ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def heard_on(scheme):
    with socket.create_server(("127.0.0.1", 0)) as device, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        urls = {
            "udp-listen": f"udp-listen://{GROUP}:{PORT}?interface=127.0.0.1",
            "tcp": f"tcp://127.0.0.1:{device.getsockname()[1]}?data_port={PORT}&group={GROUP}",
            "udp": f"udp://127.0.0.1:{sender.getsockname()[1]}?data_port={PORT}&group={GROUP}&interface=127.0.0.1",
        }
        links = [link_for(urls[scheme]), link_for(f"udp-listen://{OTHER_GROUP}:{PORT}?interface=127.0.0.1")]
        for link in links:
            link.open(5)
        if scheme == "udp":
            links[0].write(b"request")
            sender.sendto(b"reply", sender.recvfrom(99)[1])
            assert [chunk.data for chunk in links[0].read(5)] == [b"reply"]
        sender.sendto(b"theirs", (OTHER_GROUP, PORT))
        sender.sendto(b"ours", (GROUP, PORT))
        return [[chunk.data for chunk in link.read(5)] for link in links]


def in_namespace(scheme):
    if sys.platform != "linux" or subprocess.run([*ISOLATED, "true"], check=False).returncode:
        pytest.skip("multicast is tested only in a network namespace, and this host permits none")
    return subprocess.check_output([*ISOLATED, sys.executable, __file__, scheme], text=True).strip()


@pytest.mark.parametrize("scheme", ["udp-listen", "tcp", "udp"])
def test_a_link_hears_its_own_group_and_no_other(scheme):
    assert in_namespace(scheme) == "[[b'ours'], [b'theirs']]"


def test_an_interface_that_is_not_ours_is_named():
    assert in_namespace("no-interface").startswith(f"cannot join {GROUP}:{PORT} on 192.0.2.9")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"udp-listen://{GROUP}", "add .interface="),
        (f"udp-listen://{GROUP}?interface=eth0", "IPv4 address of this host"),
        ("udp-listen://127.0.0.1?interface=127.0.0.1", "only to a multicast group"),
        (f"udp://{GROUP}", "listen to it with udp-listen"),
        (f"tcp://127.0.0.1?group={GROUP}", "needs data_port"),
        ("tcp://127.0.0.1?data_port=1&group=127.0.0.2", "from 224.0.0.0"),
    ],
)
def test_a_wrong_url_says_why(url, cause):
    with pytest.raises(ValueError, match=cause):
        link_for(url)


if __name__ == "__main__":
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
    if sys.argv[1] != "no-interface":
        print(heard_on(sys.argv[1]))
    else:
        with pytest.raises(HarnessError) as refused:
            link_for(f"udp-listen://{GROUP}:{PORT}?interface=192.0.2.9").open(5)
        print(refused.value)
