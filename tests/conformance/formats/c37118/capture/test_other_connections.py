"""Configuration on TCP with data on UDP, and frames that are named but not judged."""

import pytest
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from gridproof.captures import read_c37118
from gridproof_reference.c37118 import Stat, encode
from gridproof_reference.c37118.encoder import seal
from gridproof_vectors.c37118.building import cfg2_of, data_of, plain_pmu
from support.captures import (
    CLIENT,
    CONFIG,
    MACS,
    PMU,
    Conversation,
    benches_of,
    command,
    data_frames,
    datagrams,
    failed_rules,
    save,
    spoilt,
    started,
)

FRAMES = data_frames(24)
FLOATS = cfg2_of(plain_pmu(15, cfgcnt=1))


def on_udp(frames, host=PMU):
    return datagrams(frames, Ether(**MACS) / IP(src=host, dst=CLIENT))


def udp_bench(folder, packets):
    benches = benches_of(save(folder / "c.pcap", packets), "traffic")
    return next(each for each in benches if each.describe().scope["Link"].startswith("UDP"))


@pytest.mark.parametrize("before", [0, 3, 24])
def test_the_configuration_is_found_wherever_it_stands(before, tmp_path):
    bench = udp_bench(tmp_path, on_udp(FRAMES[:before]) + started().packets + on_udp(FRAMES[before:]))
    assert (bench.describe().conclusions["Frames"], failed_rules(bench)) == ("24 data frames", set())
    assert "another connection" in bench.describe().scope["Configuration"]
    assert [len(each.measurements) for each in read_c37118(tmp_path / "c.pcap")] == [24]


def test_data_that_does_not_fit_it_fails(tmp_path):
    bench = udp_bench(tmp_path, started().packets + on_udp(data_frames(24, FLOATS)))
    assert failed_rules(bench) == {"c37118.data.matches-config"}


@pytest.mark.parametrize("changed", [FLOATS, cfg2_of(plain_pmu(fnom=1, cfgcnt=1))], ids=["other-size", "same-size"])
def test_each_configuration_holds_from_its_own_packet(changed, tmp_path):
    talk = started().client(command(5)).pmu(encode(changed)).packets
    packets = talk[:5] + on_udp(FRAMES) + talk[5:] + on_udp(data_frames(10, changed, 24))
    assert failed_rules(udp_bench(tmp_path, packets)) == set()
    assert [len(each.measurements) for each in read_c37118(tmp_path / "c.pcap")] == [24, 10]


def test_a_later_configuration_does_not_reach_back_across_a_change(tmp_path):
    notice = encode(data_of(CONFIG, stat=Stat.CONFIG_CHANGE), CONFIG)
    bench = udp_bench(tmp_path, on_udp([*FRAMES[:9], notice]) + started().packets + on_udp(FRAMES[10:]))
    assert "of which 10 had no configuration" in bench.describe().conclusions["Frames"]


def test_another_hosts_configuration_is_not_taken(tmp_path):
    bench = udp_bench(tmp_path, started().packets + on_udp(FRAMES, "127.0.0.4"))
    assert "of which 24 had no configuration" in bench.describe().conclusions["Frames"]


def of_2024(second_byte):
    return seal(bytes([0xAA, second_byte]) + FRAMES[0][2:])


@pytest.mark.parametrize("second_byte", [0x83, 0xB3, 0xF3])
@pytest.mark.parametrize("start", [0, 5])
def test_a_log_of_2024_is_named_and_not_judged(second_byte, start, tmp_path):
    frames = [of_2024(second_byte)] * 20
    (tmp_path / "log.bin").write_bytes(b"".join([*frames, spoilt(frames[0]), *frames])[start:])
    (bench,) = benches_of(tmp_path / "log.bin")
    assert f"holds {41 - bool(start)} frames of C37.118.2-2024" in bench.lost
    assert bench.describe().conclusions == {}


def test_2024_beside_a_sound_stream_leaves_the_file_incomplete(tmp_path):
    newer = Conversation(20002).client(of_2024(0xC3)).pmu(*[of_2024(0x83)] * 9)
    benches = benches_of(save(tmp_path / "c.pcap", started().pmu(*FRAMES).packets + newer.packets))
    assert (len(benches), failed_rules(benches[0])) == (2, set())
    assert "holds 10 frames of C37.118.2-2024" in benches[0].lost
