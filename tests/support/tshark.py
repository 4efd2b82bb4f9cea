"""Wireshark's dissectors as an independent reader. tshark only ever reads files here."""

import shutil
import struct
import subprocess
from collections import defaultdict
from xml.etree import ElementTree

import pytest

_RAW_IP = 101
_LOOPBACK = bytes([127, 0, 0, 1])


def run(capture, *arguments):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-n", "-r", str(capture), *arguments]
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8", timeout=120).stdout


def write_pcap(path, datagrams, port=4713):
    """A capture with each payload in a UDP datagram from `port`."""
    records = [struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 17, _RAW_IP)]
    for index, payload in enumerate(datagrams):
        udp = struct.pack(">4H", port, 50000, 8 + len(payload), 0) + payload
        packet = struct.pack(">BBHIBBH", 0x45, 0, 20 + len(udp), 0, 64, 17, 0) + 2 * _LOOPBACK + udp
        records.append(struct.pack("<4I", index, 0, len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))
    return path


def dissect(capture, protocol="synphasor"):
    """For each message, the values of each field in order, by its name without the protocol's prefix.

    The text that tshark shows for a field, which may hold more than its value, is under "NAME:text".
    """
    messages = []
    for message in ElementTree.fromstring(run(capture, "-T", "pdml", "-J", protocol)).iter("proto"):
        if message.get("name") == protocol:
            fields = defaultdict(list)
            for field in message.iter("field"):
                name = field.get("name").removeprefix(f"{protocol}.")
                fields[name].append(field.get("show"))
                fields[f"{name}:text"].append(field.get("showname"))
            messages.append(dict(fields))
    return messages


def tcp_payloads(capture, port=4712):
    """The segments sent in each direction of each connection on `port`, by source and destination port."""
    wanted = f"tcp.port == {port} && tcp.len > 0 && !tcp.analysis.retransmission"
    columns = ["-e", "tcp.srcport", "-e", "tcp.dstport", "-e", "tcp.payload"]
    flows = defaultdict(list)
    for line in run(capture, "-Y", wanted, "-T", "fields", *columns).splitlines():
        source, destination, payload = line.split("\t")
        flows[int(source), int(destination)].append(bytes.fromhex(payload))
    return dict(flows)
