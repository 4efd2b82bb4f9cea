"""Tags and tunnels, and the count of what is not read."""

import random
import struct

import pytest
from scapy.contrib.erspan import ERSPAN_II, ERSPAN_III, ERSPAN_PlatformSpecific
from scapy.contrib.geneve import GENEVE
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import ICMP, IP, TCP, UDP, fragment
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, GRE, Ether
from scapy.layers.vxlan import VXLAN

from gridproof.core.verdicts import Concluded
from gridproof_reference.c37118 import encode, rules
from support import tshark
from support.captures import (
    CLIENT,
    CONFIG,
    MACS,
    PMU,
    Conversation,
    benches_of,
    data_frames,
    datagrams,
    failed_rules,
    save,
    spoilt,
    started,
)
from support.iec104 import START_ACT, START_CON, i_frame, packets_of

FRAMES = data_frames(12)
ETHER, OUTER = Ether(**MACS), IP(src="127.0.0.8", dst="127.0.0.9")
INNER = ETHER / IP(src=PMU, dst=CLIENT)


def hsr(frame, number, path=0):
    return frame[:12] + struct.pack(">HHH", 0x892F, path << 12 | len(frame) - 8, number) + frame[12:]


def prp(frame, number, path=0):
    frame = frame.ljust(60, b"\0")
    return frame + struct.pack(">HHH", number, 0xA + path << 12 | len(frame) - 8, 0x88FB)


def behind(headers):
    return lambda frame, number: bytes(headers / frame)


def ip_behind(headers):
    return lambda frame, number: bytes(headers / frame[14:])


def on_udp(port, network=OUTER):
    return ETHER / network / UDP(sport=50001, dport=port)


def in_gre(**fields):
    return ETHER / OUTER / GRE(**fields)


WRAPPINGS = {
    "hsr": hsr,
    "prp": prp,
    "hsr-in-vlan": lambda frame, n: frame[:12] + b"\x81\0\0\7" + hsr(frame, n)[12:],
    "vxlan": behind(on_udp(4789) / VXLAN(flags=8, vni=1)),
    "vxlan-on-ipv6": behind(on_udp(4789, IPv6(src="::1", dst="::1")) / VXLAN(flags=8, vni=1)),
    "geneve": behind(on_udp(6081) / GENEVE(proto=0x6558)),
    "tzsp": behind(on_udp(37008) / b"\1\0\0\1\1"),
    "tzsp-with-tags": behind(on_udp(37008) / b"\1\0\0\1\0\x28\4\0\0\0\1\1"),
    "gre": ip_behind(in_gre(proto=0x0800)),
    "gre-ethernet": behind(in_gre(proto=0x6558, chksum_present=1, key_present=1, seqnum_present=1)),
    "erspan-1": behind(in_gre(proto=0x88BE)),
    "erspan-2": behind(in_gre(seqnum_present=1) / ERSPAN_II()),
    "erspan-3": behind(in_gre(seqnum_present=1) / ERSPAN_III()),
    "erspan-3-subheader": behind(in_gre(seqnum_present=1) / ERSPAN_III(o=1) / ERSPAN_PlatformSpecific()),
    "ip-in-ip": ip_behind(ETHER / IP(src="127.0.0.8", dst="127.0.0.9", proto=4)),
    "mpls": ip_behind(ETHER / MPLS(label=16, s=0) / MPLS(label=17, s=1)),
    "hsr-in-erspan": lambda frame, n: bytes(in_gre(seqnum_present=1) / ERSPAN_II() / hsr(frame, n)),
}
NOT_IN_TSHARK = {
    "vxlan-on-another-port": behind(on_udp(9999) / VXLAN(flags=8, vni=1)),
    "tzsp-on-another-port": behind(on_udp(9999) / b"\1\0\0\1\1"),
}


def write(path, frames):
    records = (struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame for frame in frames)
    path.write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records))
    return path


@pytest.fixture(scope="module")
def faulty():
    """Two frames to a segment, which can pass for a stream even with a tunnel's headers among them."""
    pairs = [FRAMES[n] + FRAMES[n + 1] for n in range(0, 12, 2)]
    pairs[3] = spoilt(pairs[3])
    return [bytes(each) for each in started().pmu(*pairs).packets]


@pytest.mark.parametrize("name", WRAPPINGS | NOT_IN_TSHARK)
def test_a_fault_is_found_through_each_wrapping_and_no_other(name, faulty, tmp_path):
    wrap = (WRAPPINGS | NOT_IN_TSHARK)[name]
    (bench,) = benches_of(write(tmp_path / "c.pcap", [wrap(each, n) for n, each in enumerate(faulty)]), "traffic")
    assert (failed_rules(bench), bench.lost) == ({"c37118.frame.crc"}, None)
    conclusions = bench.describe().conclusions
    assert (conclusions["Frames"], conclusions.get("Packets not read")) == ("11 data frames", None)


@pytest.mark.slow
def test_tshark_finds_the_same_segment_in_each_wrapping(faulty, tmp_path):
    path = write(tmp_path / "c.pcap", [wrap(faulty[-1], 0) for wrap in WRAPPINGS.values()])
    assert tshark.run(path, "-T", "fields", "-e", "tcp.srcport").split() == ["20001"] * len(WRAPPINGS)


def test_a_mirror_may_fragment_what_it_wraps(faulty, tmp_path):
    whole = [IP(src="127.0.0.8", dst="127.0.0.9", id=n) / GRE(proto=0x6558) / each for n, each in enumerate(faulty)]
    pieces = [bytes(ETHER / piece) for each in whole for piece in fragment(each, 96)]
    (bench,) = benches_of(write(tmp_path / "c.pcap", [*pieces, pieces[-1]]), "traffic")
    assert failed_rules(bench) == {"c37118.frame.crc"}
    assert bench.describe().conclusions["Packets not read"].endswith(": 1 IP fragments that make no whole datagram")


@pytest.mark.parametrize("wrap", [hsr, prp])
def test_the_second_copy_is_no_repeat_but_a_frame_sent_twice_is(wrap, tmp_path):
    sent = [bytes(each) for each in datagrams([encode(CONFIG), *FRAMES, FRAMES[-1]], INNER)]
    both_ways = [wrap(each, n, path) for n, each in enumerate(sent) for path in (0, 1)]
    conclusions = benches_of(write(tmp_path / "c.pcap", both_ways))[0].describe().conclusions
    assert conclusions["Lost and repeated"] == "0 frames lost, 1 repeated or out of order"
    assert conclusions["Copies left out"] == "14 in the file: 14 sent both ways by HSR or PRP"


@pytest.mark.parametrize("port", [4789, 6081, 37008])
def test_a_pmu_may_use_a_tunnels_port(port, tmp_path):
    packets = [INNER / UDP(sport=port, dport=port) / each for each in (encode(CONFIG), *FRAMES)]
    assert benches_of(save(tmp_path / "c.pcap", packets))[0].describe().conclusions["Frames"] == "12 data frames"


@pytest.mark.parametrize("protocol", ["c37118", "104"])
def test_every_other_packet_is_counted_by_type(protocol, tmp_path):
    own = (
        started().pmu(*FRAMES).packets if protocol == "c37118" else packets_of([(False, START_ACT), (True, START_CON)])
    )
    others = [
        *[Ether(type=0x88B8, **MACS) / bytes(50)] * 6,
        *[INNER / TCP(sport=443, dport=50000) / bytes(20)] * 5,
        *[ETHER / ARP(hwsrc=MACS["src"], psrc=PMU, pdst=CLIENT)] * 4,
        *[INNER / ICMP(type=3) / datagrams(FRAMES[:1])[0]] * 3,
        *[Ether(type=0x1234, **MACS) / bytes(50)] * 2,
        Ether(bytes(INNER / UDP())[:20]),
    ]
    for bench in benches_of(save(tmp_path / "c.pcap", own + others)):
        assert bench.lost is None
        assert bench.describe().conclusions["Packets not read"] == (
            "21 in the file: 6 GOOSE, 5 TCP port 443, 4 ARP, 3 ICMP, 2 EtherType 1234, 1 cut short inside a header"
        )


@pytest.mark.parametrize(
    ("wrap", "kind"),
    [
        (lambda frame: bytes(Ether(type=0x88E5, **MACS) / bytes(6) / frame[12:]), "MACsec"),
        (lambda frame: bytes(on_udp(7000) / b"mirror" / frame), "UDP port 7000"),
        (lambda frame: frame[:47], "UDP port 9000"),
    ],
    ids=["unknown-tag", "unknown-tunnel", "cut-by-the-snapshot-length"],
)
def test_a_stream_that_is_seen_but_cannot_be_read_leaves_the_file_incomplete(wrap, kind, tmp_path):
    hidden = [wrap(bytes(each)) for each in datagrams([encode(CONFIG), *FRAMES], INNER)]
    path = write(tmp_path / "c.pcap", [*map(bytes, started().pmu(*FRAMES).packets), *hidden])
    assert f"C37.118 was seen in 13 packets of {kind}" in benches_of(path)[0].lost


def test_a_stream_with_every_frame_cut_short_is_incomplete(tmp_path):
    half = len(FRAMES[0]) // 2
    cut = [bytes(each)[: 42 + half] for each in datagrams(FRAMES, INNER)]
    (bench,) = benches_of(write(tmp_path / "c.pcap", cut))
    with pytest.raises(Concluded, match="snapshot length") as ended:
        bench.traffic().require(rules.DATA_SIZE)
    assert ended.value.needed


WRAPPERS = {
    "MACsec": lambda frame: bytes(Ether(type=0x88E5, **MACS) / bytes(6) / frame[12:] / bytes(range(16))),
    "EtherType 1234": lambda frame: bytes(Ether(type=0x1234, **MACS) / frame),
    "UDP port 7000": lambda frame: bytes(on_udp(7000) / b"mirror" / frame),
    "a port for each packet": lambda frame: bytes(
        Ether(**MACS) / INNER / UDP(sport=49152 + sum(frame) % 9999, dport=4754) / b"mirror" / frame
    ),
}


@pytest.mark.parametrize("kind", WRAPPERS)
@pytest.mark.parametrize("title", ["C37.118", "IEC 104", ""])
def test_a_few_frames_among_other_wrapped_packets_leave_the_file_incomplete(kind, title, tmp_path):
    events = [i_frame(n, 0, "01 01 0300 0100 070000 01") for n in range(3)]
    payloads = {"C37.118": FRAMES[:3], "IEC 104": events, "": []}[title]
    wrapped = WRAPPERS[kind](bytes(Ether(**MACS) / INNER / TCP() / bytes(400)))
    others = [wrapped[:-400] + random.Random(n).randbytes(400) for n in range(100)]
    hidden = [WRAPPERS[kind](bytes(each)) for each in Conversation().pmu(*payloads).packets]
    path = write(tmp_path / "c.pcap", [*map(bytes, started().pmu(*FRAMES).packets), *others[:1], *hidden, *others])
    assert (benches_of(path)[0].lost or "").partition(": ")[2].partition(" was seen in ")[0] == title
