"""The IRIG-B oracle, against frames of NTP's generator."""

from datetime import UTC, datetime

import pytest

from gridproof_reference.irigb import Clock, Conventions, decode, encode
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_vectors.timecodes import examples, flipped

FRAMES = {each["name"]: each for each in examples("irigb")["frames"]}
EXAMPLE = FRAMES["f-1-4-4"]["symbols"]


@pytest.mark.parametrize("example", FRAMES.values(), ids=FRAMES)
def test_each_frame_is_decoded_and_encoded(example):
    frame, found = decode(example["symbols"])
    assert (frame.text, frame.offset_minutes, found) == (example["time"], example["offset_minutes"], [])
    assert frame.utc_text() == example["utc"]
    assert [name for name, value in vars(frame).items() if value is True] == example["set"]
    assert encode(frame) == example["symbols"]


@pytest.mark.parametrize(
    ("prefix", "zone", "start"),
    [
        ("f-1-4-4", "-06:00", "2005-04-19T20:43:27"),
        ("added", "UTC", "2016-12-31T23:59:59"),
        ("pacific", "America/Los_Angeles", "2016-12-31T23:59:59"),
        ("removed", "UTC", "2030-06-30T23:59:58"),
        ("dst-starts", "America/Denver", "2024-03-10T08:59:59"),
        ("dst-ends", "MST7MDT,M3.2.0,M11.1.0", "2024-11-03T07:59:59"),
    ],
)
def test_a_clock_sends_them(prefix, zone, start):
    due = [each["symbols"] for name, each in FRAMES.items() if name.startswith(prefix)]
    clock = Clock(zone_named(zone), {(2016, 12): 1, (2030, 6): -1})
    assert list(clock.symbols(datetime.fromisoformat(start), len(due) + (prefix == "pacific")))[-len(due) :] == due


def test_the_other_readings_change_only_the_sign_and_the_parity():
    def sent(conventions):
        return next(Clock(zone_named("-06:00"), {}, conventions).symbols(datetime(2005, 4, 19, 20, 43, 27), 1))

    assert sent(Conventions(parity="odd")) == flipped(EXAMPLE, 75)
    assert sent(Conventions(offset_sign="add")) == flipped(EXAMPLE, 64, 75)
    assert decode(flipped(EXAMPLE, 64, 75))[0].utc_text("add") == "2005-04-19T20:43:27Z"


def test_half_hours_and_qualities_are_in_the_cells_of_table_f1():
    symbols = next(Clock(zone_named("Asia/Kolkata"), quality=11, continuous_quality=3).symbols(datetime(2024, 1, 1), 1))
    assert (symbols[64:75], symbols[76:79]) == ("01010M11101", "110")
    with pytest.raises(ValueError, match=r"5\.75 h"):
        next(Clock(zone_named("Asia/Kathmandu")).symbols(datetime(2024, 1, 1, tzinfo=UTC), 1))


def test_every_single_error_is_found_but_in_the_three_cells_after_the_parity():
    bits = [cell for cell, symbol in enumerate(EXAMPLE) if symbol != "M"]
    assert [cell for cell in bits if not decode(flipped(EXAMPLE, cell))[1]] == [76, 77, 78]
    for cell, symbol in enumerate(EXAMPLE):
        found = decode(EXAMPLE[:cell] + ("0" if symbol == "M" else "M") + EXAMPLE[cell + 1 :])[1]
        assert (found[0].rule.id, found[0].cells) == ("irigb.frame.markers", (cell,))
