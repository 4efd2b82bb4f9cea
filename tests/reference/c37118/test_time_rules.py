import random

import pytest

from gridproof_reference.c37118 import Piece, PieceKind, Stat, encode
from gridproof_reference.c37118.leap import LeapSecond
from gridproof_reference.c37118.rules import Scope
from gridproof_vectors.c37118.examples import leap_table
from support.oracle import SOC, audited, broken, cfg2, data_frame, report

CONFIG = encode(cfg2())
MIDNIGHT, DAY = 1114992000, 86400
PENDING, OCCURRED, DELETE = 0x10, 0x20, 0x40


def run(numbers, stat=lambda number: 0):
    return [CONFIG, *(report(number, stat(number)) for number in numbers)]


def seconds(*labels):
    """Ten reports for each SOC and time quality byte."""
    return [CONFIG, *(report(n, soc=soc, time_quality=bits) for soc, bits in labels for n in range(10))]


def leap_bits(row, any_direction=0):
    return (any_direction if row.direction is None else row.direction) << 6 | row.occurred << 5 | row.pending << 4


@pytest.mark.parametrize("kind", ["added", "deleted"])
def test_leap_second_labels_are_those_of_the_tables(kind):
    leap = LeapSecond(MIDNIGHT, deleted=kind == "deleted")
    for row in leap_table(kind):
        leapt = row.soc >= MIDNIGHT and row.utc != "23:59:60"
        assert leap.label(row.soc + leapt * (-1 if leap.deleted else 1)) == (row.soc, leap_bits(row))


@pytest.mark.parametrize("any_direction", [0, 1])
@pytest.mark.parametrize("kind", ["added", "deleted"])
def test_leap_tables_break_no_rule(kind, any_direction):
    rows = [(row.soc, leap_bits(row, any_direction)) for row in leap_table(kind)]
    last_held = (MIDNIGHT + DAY - 2, rows[7][1])
    for stretch in (rows[:3], rows[3:8], [last_held, *rows[8:]]):
        assert broken(seconds(*stretch)) == {}


@pytest.mark.parametrize(
    ("labels", "rule"),
    [
        ([(MIDNIGHT - 61, PENDING)], "leap.pending-only-in-last-minute"),
        ([(MIDNIGHT + 1, PENDING | OCCURRED)], "leap.pending-only-in-last-minute"),
        ([(MIDNIGHT, 0), (MIDNIGHT, 0)], "time.no-repeats"),
        ([(MIDNIGHT - 2, 0), (MIDNIGHT, 0)], "time.no-gaps"),
        ([(MIDNIGHT, PENDING), (MIDNIGHT, OCCURRED), (MIDNIGHT + 1, 0)], "leap.flags-held"),
        ([(MIDNIGHT + 5, OCCURRED | DELETE), (MIDNIGHT + 6, OCCURRED)], "leap.flags-held"),
    ],
)
def test_mishandled_leap_second_fails(labels, rule):
    assert broken(seconds(*labels)) == {rule: "fail"}


def test_occurred_bit_dropped_within_the_first_second_fails():
    frames = seconds((MIDNIGHT, PENDING), (MIDNIGHT, OCCURRED))[:-5]
    assert broken([*frames, report(5, soc=MIDNIGHT)]) == {"leap.flags-held": "fail"}


@pytest.mark.parametrize("cleared", [-1, 0, 1])
def test_occurred_bit_may_end_on_either_side_of_the_next_midnight(cleared):
    soc = MIDNIGHT + DAY + cleared
    assert broken(seconds((soc - 1, OCCURRED), (soc, 0))) == {}


@pytest.mark.parametrize("rounding", [int, round])
@pytest.mark.parametrize("time_base", [1000, 1_000_000, 0xFFFFFF])
@pytest.mark.parametrize("rate", [1, 12, 25, 60])
def test_rounded_or_truncated_stamps_are_sound(rate, time_base, rounding):
    config = cfg2(data_rate=rate, time_base=time_base)
    frames = [data_frame(soc=SOC + n // rate, fraction=rounding(n % rate * time_base / rate)) for n in range(rate + 4)]
    assert broken([encode(frame, config) for frame in (config, *frames)]) == {}


@pytest.mark.parametrize(
    ("number", "fraction", "expected"),
    [
        (15, 500_010, {"time.on-grid": "warn"}),
        (15, 500_100, {"time.on-grid": "fail"}),
        (10, 1, {"time.frame-zero-on-second": "fail"}),
    ],
)
def test_stamp_off_the_grid(number, fraction, expected):
    assert broken([*run(range(number)), report(number, fraction=fraction)]) == expected


@pytest.mark.parametrize(
    ("soc", "fraction", "in_2005", "in_2011"),
    [(SOC, 0, set(), set()), (SOC + 2, 0, set(), {"fail"}), (SOC, 250_000, {"warn"}, {"fail"})],
)
def test_only_2011_places_slow_reports(soc, fraction, in_2005, in_2011):
    config = cfg2(data_rate=-5)
    frames = [encode(config), *(report(0, soc=soc + 5 * n, fraction=fraction) for n in range(5))]
    assert set(broken(frames, 2005).values()) == in_2005
    assert set(broken(frames, 2011).values()) == in_2011


@pytest.mark.parametrize(("numbers", "rule"), [([0, 1, 2, 4, 5], "time.no-gaps"), ([0, 1, 1, 2], "time.no-repeats")])
def test_gap_or_repeat_fails_unless_the_path_may_be_the_cause(numbers, rule):
    assert broken(run(numbers)) == {rule: "fail"}
    assert broken(run(numbers), lossy=True) == {rule: "warn"}


def test_wrong_rate_fails_even_on_a_lossy_path():
    assert broken(run(range(0, 40, 2)), lossy=True) == {
        "time.no-gaps": "fail",
        "time.rate-as-declared": "fail",
    }


def test_random_loss_is_not_blamed_on_the_device():
    rng = random.Random(0)
    assert broken(run(n for n in range(1500) if rng.random() > 0.1), lossy=True) == {"time.no-gaps": "warn"}


def test_regular_loss_is_blamed_on_the_device():
    assert broken(run(n for n in range(100) if n % 10 != 9), lossy=True) == {"time.no-gaps": "fail"}


def test_losses_at_the_start_of_a_run_do_not_pass_for_a_rate():
    assert broken(run([1, 3, 5, *range(7, 40)]), lossy=True) == {"time.no-gaps": "warn"}


def test_frames_that_were_not_judged_are_not_missing():
    audit = audited(run(range(5)))
    for audit.judge_timing, number in ((False, 5), (True, 6)):
        audit.add(Piece(PieceKind.FRAME, report(number), 0))
        audit.flush()
    assert audit.ledger.broken_rules() == {}


def test_clock_may_step_as_it_regains_lock():
    unlocked = [report(n, Stat.SYNC_LOST, time_quality=0xA) for n in range(5)]
    assert broken([CONFIG, *unlocked, *map(report, range(2, 8))]) == {}


@pytest.mark.parametrize(("frames", "expected"), [(10, {}), (9, {"stat.trigger-held": "fail"})])
def test_trigger_lasts_a_second(frames, expected):
    stream = run(range(20), lambda n: Stat.TRIGGER * (3 <= n < 3 + frames))
    assert broken(stream) == expected
    assert audited(stream).ledger.examined[Scope.TRIGGER] == 1


def test_trigger_is_not_cut_short_by_reordering_or_filler():
    def stat(number):
        return Stat.TRIGGER * (3 <= number < 13)

    assert "stat.trigger-held" not in broken(run([0, 1, 3, 2, *range(4, 20)], stat), lossy=True)
    assert "stat.trigger-held" not in broken(run(range(20), lambda n: Stat.DATA_INVALID if n == 6 else stat(n)))


@pytest.mark.parametrize(("rate", "declared"), [(60, 60), (120, 120), (240, 240), (60, 50), (57, 60)])
def test_coarse_stamps_break_the_grid_but_not_a_right_rate(rate, declared):
    config = cfg2(data_rate=declared)
    frames = [data_frame(soc=SOC + n // rate, fraction=n % rate * 1000 // rate * 1000) for n in range(2 * rate)]
    found = broken([encode(frame, config) for frame in (config, *frames)])
    assert found["time.on-grid"] == "fail"
    assert ("time.rate-as-declared" in found) == (rate != declared)


@pytest.mark.parametrize(
    ("stream", "scopes"),
    [
        (run(range(10)), set()),
        (run(range(10), lambda _: Stat.TRIGGER), {Scope.TRIGGERED}),
        (run(range(10), lambda _: Stat.SYNC_LOST), {Scope.UNLOCKED, Scope.UNLOCKED_PMU}),
        (seconds((MIDNIGHT - 5, 6)), {Scope.UNLOCKED_PMU}),
        (seconds((MIDNIGHT - 5, PENDING)), {Scope.LEAP_PENDING}),
    ],
)
def test_a_rule_about_an_event_examines_only_frames_that_show_it(stream, scopes):
    examined = audited(stream).ledger.examined
    of_events = (Scope.TRIGGERED, Scope.UNLOCKED, Scope.UNLOCKED_PMU, Scope.LEAP_PENDING)
    assert {each: examined[each] for each in of_events if examined[each]} == dict.fromkeys(scopes, 10)
