"""Connections that look alike, pcapng's rarer blocks, and many flows."""

import struct

import pytest

from gridproof.captures import read_c37118
from gridproof_reference.c37118 import encode
from gridproof_vectors.c37118.building import cfg2_of, plain_pmu
from support.captures import (
    CONFIG,
    Conversation,
    benches_of,
    data_frames,
    datagrams,
    failed_rules,
    save,
    spoilt,
    started,
)

FRAMES = data_frames(40)


@pytest.mark.parametrize("missed", [0, 2], ids=["with-its-handshake", "handshake-missed"])
def test_a_second_connection_with_the_same_numbers_is_read(missed, tmp_path):
    second = started().pmu(*FRAMES[20:30], spoilt(FRAMES[30]), *FRAMES[31:]).packets[missed:]
    (bench,) = benches_of(save(tmp_path / "c.pcap", started().pmu(*FRAMES[:20]).packets + second), "traffic")
    assert failed_rules(bench) == {"c37118.frame.crc"}
    assert bench.describe().conclusions["Frames"] == "39 data frames"


def test_packets_captured_twice_are_one_connection_and_are_counted(tmp_path):
    packets = [each for packet in started().pmu(*FRAMES).packets for each in (packet, packet)]
    (bench,) = benches_of(save(tmp_path / "c.pcap", packets), "traffic")
    conclusions = bench.describe().conclusions
    assert (failed_rules(bench), conclusions["Frames"]) == (set(), "40 data frames")
    assert conclusions["Copies left out"] == "43 in the file: 43 TCP segments sent again"


def block(kind, body):
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


@pytest.mark.parametrize("cut", [1, 2, 3, 9])
def test_the_padding_of_a_simple_block_that_was_cut_is_not_data(cut, tmp_path):
    config = encode(CONFIG)
    talk = Conversation().pmu(*(config[n : n + 50] for n in range(0, len(config), 50)))
    packets = [bytes(each) for each in talk.pmu(*(FRAMES[n] + FRAMES[n + 1] for n in range(0, 40, 2))).packets]
    snapshot = len(packets[-1]) - cut
    blocks = [
        block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        block(1, struct.pack("<HHI", 1, 0, snapshot)),
        *(block(3, struct.pack("<I", len(each)) + each[:snapshot]) for each in packets),
    ]
    (path := tmp_path / "c.pcapng").write_bytes(b"".join(blocks))
    (bench,) = benches_of(path)
    assert failed_rules(bench) == set()
    unread = 20 * (len(FRAMES[0]) - cut)
    assert bench.describe().conclusions["Frames"].startswith(f"20 data frames; {unread} bytes were not checked")


def test_small_blocks_of_many_flows_change_nothing(tmp_path, monkeypatch):
    configs = [cfg2_of(plain_pmu(idcode=n), idcode=n) for n in range(1, 5)]
    talks = [Conversation(20000 + each.idcode).pmu(encode(each), *data_frames(30, each)) for each in configs]
    path = save(tmp_path / "c.pcap", [each for row in zip(*(t.packets for t in talks), strict=True) for each in row])
    whole = [each.describe() for each in benches_of(path)]
    monkeypatch.setattr("gridproof.pcap.containers.BLOCK_BYTES", 700)
    assert [each.describe() for each in benches_of(path)] == whole
    assert [each.packets.tolist() for each in read_c37118(path)] == [list(range(n, 133, 4)) for n in range(13, 17)]


@pytest.mark.parametrize("missed", [0, 100], ids=["first-from-its-start", "first-in-mid-stream"])
def test_a_short_second_connection_after_a_long_one_is_read_without_its_handshake(missed, tmp_path):
    frames = data_frames(620)
    first = started().pmu(*frames[:600])
    second = started().pmu(*frames[600:610], spoilt(frames[610]), *frames[611:]).packets[2:]
    (bench,) = benches_of(save(tmp_path / "c.pcap", first.packets[missed:] + second), "traffic")
    assert failed_rules(bench) == {"c37118.frame.crc"}


@pytest.mark.parametrize("sent", [datagrams, lambda frames: Conversation().pmu(*frames).packets], ids=["udp", "tcp"])
def test_a_flipped_bit_in_the_last_framesize_is_not_taken_for_the_end_of_the_capture(sent, tmp_path):
    last = FRAMES[-1]
    for ending, failed in ((last[:2] + b"\x10" + last[3:], {"c37118.frame.size"}), (last[:-3], set())):
        (bench,) = benches_of(save(tmp_path / "c.pcap", sent([encode(CONFIG), *FRAMES[:-1], ending])), "traffic")
        assert failed_rules(bench) == failed
