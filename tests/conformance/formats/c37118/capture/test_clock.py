"""Jumps in time, and stamps against the capture's clock."""

import pytest
from scapy.utils import wrpcap

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof_reference.c37118 import Stat, encode, rules
from gridproof_vectors.c37118.building import SOC, data_of
from support.captures import CONFIG, benches_of, datagrams

IN_2036 = 2_085_978_496
ALL = range(90)


def frame(number, shift_s=0, quality=0, stat=0):
    head = {"soc": SOC + number // 30 + shift_s, "fraction": round(number % 30 * 1e6 / 30), "time_quality": quality}
    return encode(data_of(CONFIG, head=head, stat=stat), CONFIG)


def captured(folder, frames, arrival_s=lambda number: number / 30 + 0.02):
    """`frames` are by their numbers."""
    packets = datagrams([encode(CONFIG), *frames.values()])
    for packet, number in zip(packets, [0, *frames], strict=True):
        packet.time = SOC + arrival_s(number)
    wrpcap(str(folder / "c.pcap"), packets)
    return benches_of(folder / "c.pcap")[0]


def logged(folder, frames):
    (folder / "log.bin").write_bytes(b"".join([encode(CONFIG), *frames.values()]))
    return benches_of(folder / "log.bin")[0]


def clock_verdict(bench):
    try:
        bench.clock_offset().require_utc(evidence := Evidence())
    except Concluded as ended:
        return ended.verdict, ended.summary
    return "pass", evidence.summary


def losses_and_jumps(bench):
    conclusions = bench.describe().conclusions
    lost, jumps = conclusions["Lost and repeated"], conclusions.get("Jumps in time", "0")
    return int(lost.split()[0]), int(jumps.split()[0])


@pytest.mark.parametrize("saved", [captured, logged])
@pytest.mark.parametrize("shift_s", [1, -1, 100, -SOC + 5, IN_2036 - SOC])
def test_one_wrong_stamp_is_two_jumps_and_no_loss(saved, shift_s, tmp_path):
    bench = saved(tmp_path, {n: frame(n, shift_s * (n == 40)) for n in ALL if n != 70})
    assert losses_and_jumps(bench) == (1, 2)
    assert float(bench.describe().conclusions["Rate"].split()[0]) == pytest.approx(30, rel=0.02)
    assert max(bench.describe().plots[0].series[0].x) < 200


def test_the_dates_are_named(tmp_path):
    bench = captured(tmp_path, {n: frame(n, (IN_2036 - SOC) * (n == 10)) for n in ALL})
    assert "to 2036-02-07 06:28:16 UTC; from 2036-02-07" in bench.describe().conclusions["Jumps in time"]
    with pytest.raises(Concluded, match=r"packet 12: the stamps go from .* to 2036-02-07 06:28:16 UTC \(once"):
        bench.traffic().require(rules.NO_GAPS)
    verdict, summary = clock_verdict(bench)
    assert (verdict, summary.partition(" and captured")[0]) == ("warn", "packet 12: stamped 2036-02-07 06:28:16 UTC")


def test_the_captures_clock_tells_a_step_from_an_outage_of_the_same_length(tmp_path):
    assert losses_and_jumps(captured(tmp_path, {n: frame(n, 18 * (n >= 40)) for n in ALL})) == (0, 1)
    after = [n + 540 * (n >= 40) for n in ALL]
    assert losses_and_jumps(captured(tmp_path, {n: frame(n) for n in after})) == (540, 0)


def test_frames_dropped_while_a_link_stalled_are_lost(tmp_path):
    """Those that were queued come in a burst, just ahead of new ones."""
    frames = {n: frame(n) for n in [*range(40), *range(300, 330)]}
    assert losses_and_jumps(captured(tmp_path, frames, lambda n: (n if n < 20 else max(n, 300)) / 30)) == (260, 0)


@pytest.mark.parametrize(
    ("saved", "fields", "verdict", "words"),
    [
        (captured, {}, "pass", "90 of 90 time stamps were compared"),
        (captured, {"shift_s": 200}, "not-measured", "often out by as much"),
        (captured, {"shift_s": 18}, "warn", "GPS time"),
        (captured, {"shift_s": -3600}, "warn", "UTC-01:00"),
        (captured, {"shift_s": -SOC}, "warn", "stamped 1970-01-01 00:00:00 UTC and captured at"),
        (captured, {"shift_s": -SOC, "stat": Stat.SYNC_LOST}, "warn", "says that it is out of sync"),
        (captured, {"shift_s": -SOC, "quality": 0xF}, "not-measured", "not set"),
        (logged, {}, "not-measured", "no clock of its own"),
        (logged, {"shift_s": -SOC}, "warn", "1970-01-01 00:00:00 UTC; the device says that it is locked"),
    ],
)
def test_stamps_against_the_captures_clock(saved, fields, verdict, words, tmp_path):
    found, summary = clock_verdict(saved(tmp_path, {n: frame(n, **fields) for n in ALL}))
    assert found == verdict
    assert words in summary


def test_a_capture_whose_own_clock_was_never_set_blames_no_one(tmp_path):
    bench = captured(tmp_path, {n: frame(n) for n in ALL}, lambda n: n / 30 - SOC)
    assert clock_verdict(bench)[0] == "not-measured"
