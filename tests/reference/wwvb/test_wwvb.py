"""The WWVB oracle, against the tables of the text and the independent `wwvb` package."""

import calendar
import itertools
from datetime import UTC, date, datetime, timedelta

import pytest
import wwvb

from gridproof_reference.timecode.timekeeping import known_leaps, zone_named
from gridproof_reference.wwvb import (
    AmFrame,
    Broadcast,
    MessageFrame,
    TimeFrame,
    decode_am,
    decode_pm,
    encode_am,
    encode_pm,
    scheduled_symbol,
    six_minute_symbol,
)
from gridproof_vectors.timecodes import examples, flipped

PRINTED = examples("wwvb")
AM, PM = PRINTED["table_10"]["am"], PRINTED["table_10"]["pm"]
WHEN = datetime(2012, 7, 4, 17, 30, tzinfo=UTC)
CODE_WORD = [*range(13, 19), *range(20, 29), *range(30, 39), *range(40, 47)]


def one(when, **settings):
    return next(Broadcast(**settings).minutes(when, 1))


def theirs(minute):
    code = minute.as_timecode()
    return code.to_am_string("01M"), code.to_pm_string("01")


def test_table_10():
    assert one(WHEN, dut1_ms=400) == (AM, PM)
    assert decode_am(AM) == (AmFrame(WHEN, 400, 0b11), [])
    assert decode_pm(PM) == (TimeFrame(WHEN, 0b11, 0, 37, notice=True, reserved=0b01), [])


def test_the_time_word_of_section_4_3():
    bits = one(datetime.fromisoformat(PRINTED["section_4_3"]["utc"]))[1]
    assert int("".join(bits[cell] for cell in CODE_WORD[5:]), 2) == PRINTED["section_4_3"]["time"]


def test_table_4_has_its_twelve_words_and_no_other():
    rows = {word: (int(dst_on, 2), leap) for word, dst_on, leap in PRINTED["table_4"]}
    for word in (f"{number:05b}" for number in range(32)):
        bits = PM[:47] + word[:2] + "1" + word[2:] + PM[53:]
        frame, found = decode_pm(bits)
        assert (frame.dst_on, frame.leap) == rows.get(word, (None, None))
        assert [each.rule.id for each in found] == ["wwvb.pm.words"] * (word not in rows)
        assert word not in rows or encode_pm(frame) == bits


@pytest.mark.parametrize(("row", "word", "in_dst", "weeks", "hour"), PRINTED["table_8"])
def test_each_schedule_of_table_8_follows_from_a_stated_rule(row, word, in_dst, weeks, hour):
    first = date(2025, 11, 2) if in_dst else date(2025, 3, 2)
    day = first + timedelta(weeks=weeks)
    change = f"M{day.month}.{(day.day + 6) // 7}.0/{hour}"
    zone = zone_named(f"MST7MDT,M3.2.0,{change}" if in_dst else f"MST7MDT,{change},M11.1.0")
    bits = one(datetime(2025, 7 if in_dst else 1, 15), zone=zone)[1]
    assert (bits[53:59], decode_pm(bits)[0].dst_next) == (word, row)


def test_the_messages_of_table_8_and_the_words_that_it_lacks():
    messages = {word: row for row, word in PRINTED["table_8_messages"]}
    schedules = {row[1] for row in PRINTED["table_8"]}
    for word in {f"{number:06b}" for number in range(64)} - schedules:
        frame, found = decode_pm(PM[:53] + word + "0")
        assert (frame.dst_next, bool(found)) == (messages.get(word), word not in messages)
    zones = {
        "MST7MDT,M5.1.0,M9.1.0": 49,
        "MST7MDT,M3.2.0,M11.1.0/2:30": 49,
        "America/Phoenix": 50,
        "EST5EDT,0/0,J365/25": 51,
    }
    assert {zone: decode_pm(one(WHEN, zone=zone_named(zone))[1])[0].dst_next for zone in zones} == zones


def test_table_11():
    for time, *numbers in PRINTED["table_11"]:
        start = datetime.fromisoformat(f"2024-01-01 {time}")
        for dst_on, number in zip((0b00, 0b11, 0b10, 0b01), numbers, strict=True):
            got = [scheduled_symbol(start + timedelta(minutes=step), dst_on) for step in range(-1, 7)]
            assert got == [None, *[number] * 6, None]


def test_the_124_symbols_are_rotations_round_table_12():
    for number in range(1, 125):
        sequence = PRINTED["sequence_1"][number - 1 :] + PRINTED["sequence_1"][: number - 1]
        assert six_minute_symbol(number) == sequence + PRINTED["table_12"] + sequence[::-1]


def test_every_single_error_in_the_code_word_is_located_and_can_be_corrected():
    for cell in [*CODE_WORD, 19]:
        frame, (finding,) = decode_pm(flipped(PM, cell), correct=True)
        assert (frame.utc, finding.rule.id, finding.cells) == (WHEN, "wwvb.pm.parity", (cell,))
        assert cell == 19 or decode_pm(flipped(PM, cell))[0] is None


def test_every_double_error_is_detected_unless_the_decoder_corrects():
    for cells in itertools.combinations(CODE_WORD, 2):
        assert decode_pm(flipped(PM, *cells))[0] is None
        frame = decode_pm(flipped(PM, *cells), correct=True)[0]
        assert frame is None or frame.utc != WHEN


def test_every_other_single_error_in_pm_is_found_but_in_the_three_free_bits():
    assert [cell for cell in range(60) if not decode_pm(flipped(PM, cell))[1]] == [29, 39, 49]


def test_every_single_error_in_am_is_found_or_changes_what_is_read():
    for cell, symbol in itertools.product(range(60), "01M"):
        if symbol != AM[cell]:
            frame, found = decode_am(AM[:cell] + symbol + AM[cell + 1 :])
            assert found or frame != decode_am(AM)[0]
            assert found or "M" not in (symbol, AM[cell])


def test_a_message_frame_has_the_layout_of_table_9():
    bits = one(WHEN + timedelta(minutes=1), messages={WHEN + timedelta(minutes=1): 1 << 41 | 1 << 27 | 1 << 9 | 1})[1]
    assert bits[:13] == "1101000111010"
    assert [cell for cell in range(13, 60) if bits[cell] == "1"] == [13, 19, 28, 39, 48, 49, 58]
    assert decode_pm(bits) == (MessageFrame(1 << 41 | 1 << 27 | 1 << 9 | 1, True, True, 0b01), [])


def test_a_removed_second():
    last = wwvb.WWVBMinute(2030, 181, 23, 59, ut1=500, ls=True)
    ours = list(Broadcast(leaps={(2030, 6): -1}, dut1_ms=500).minutes(datetime(2030, 6, 30, 23, 59), 2))
    assert ours == [theirs(last), theirs(last.next_minute())]
    assert [len(bits) for _, bits in ours] == [59, 60]


def both(when):
    peer = wwvb.WWVBMinuteIERS.from_datetime(when)
    return one(when, dut1_ms=peer.ut1), theirs(peer)


@pytest.mark.parametrize("year", [2007, 2008, 2012, 2015, 2016, 2017, 2024])
def test_each_day_of_a_year_is_as_the_wwvb_package_has_it(year):
    for day in range(365 + calendar.isleap(year)):
        for minute in (0, day * 97 % 1440, 10 + day % 6, 1439):
            when = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day, minutes=minute)
            ours, peers = both(when)
            compared = 1 if when.hour and scheduled_symbol(when, 0) else 2  # See the next test.
            assert ours[:compared] == peers[:compared], when


def test_where_the_wwvb_package_ignores_the_hour_table_11_does_not():
    (_, ours), (_, peers) = both(datetime(2024, 4, 27, 15, 40, tzinfo=UTC))
    assert (ours, peers) == (six_minute_symbol(64)[:60], six_minute_symbol(4)[:60])


@pytest.mark.parametrize(("day", "row", "peers_row"), [("2006-04-01", 13, 10), ("2006-10-29", 10, 14)])
def test_where_the_wwvb_package_names_another_change_section_4_6_asks_for_the_next(day, row, peers_row):
    """DST began on 2 April 2006, four weeks after the first Sunday of March, and next on 11 March 2007."""
    assert [decode_pm(bits)[0].dst_next for _, bits in both(datetime.fromisoformat(f"{day} 12:00Z"))] == [
        row,
        peers_row,
    ]


def test_a_long_span_equals_its_minutes_one_by_one():
    start = datetime(2016, 12, 30, 23, 0, tzinfo=UTC)
    for step, (am, pm) in enumerate(Broadcast(dut1_ms=-400).minutes(start, 3000)):
        frame, found = decode_am(am)
        assert (frame.utc, found, encode_am(frame)) == (start + timedelta(minutes=step), [], am)
        assert frame.dut1_ms == (600 if frame.utc.year == 2017 else -400)
        assert scheduled_symbol(frame.utc, 0) or decode_pm(pm)[0].utc == frame.utc


def test_the_time_word_restarts_with_the_century():
    last, first = (bits for _, bits in Broadcast().minutes(datetime(2099, 12, 31, 23, 59), 2))
    assert [int("".join(bits[cell] for cell in CODE_WORD[5:]), 2) for bits in (last, first)] == [52_595_999, 0]
    assert [decode_pm(bits, 2050)[0].utc.year for bits in (last, first)] == [2099, 2100]


def test_the_known_leap_seconds():
    assert [month for month in known_leaps() if 2000 < month[0] < 2025] == [
        (2005, 12),
        (2008, 12),
        (2012, 6),
        (2015, 6),
        (2016, 12),
    ]
