"""104 in plain bytes, with no help from Gridproof."""

import csv
import struct

from support.captures import Conversation
from support.shared_data import shared_file

START_ACT, START_CON = bytes.fromhex("680407000000"), bytes.fromhex("68040b000000")


def i_frame(sent, received, asdu):
    asdu = bytes.fromhex(asdu) if isinstance(asdu, str) else asdu
    return struct.pack("<BBHH", 0x68, 4 + len(asdu), sent % 32768 * 2, received % 32768 * 2) + asdu


def apdus(stream):
    while len(head := stream.read(2)) == 2:
        yield head + stream.read(head[1])


def real_exchange():
    """Whether it came from the outstation, and the payload, of each segment."""
    with shared_file("iec104/exchange.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [(row["direction"] == "from-outstation", bytes.fromhex(row["tcp_payload_hex"])) for row in rows]


def packets_of(segments, port=2404):
    conversation = Conversation(port)
    return conversation.packets + [conversation.segment(*each) for each in segments]
