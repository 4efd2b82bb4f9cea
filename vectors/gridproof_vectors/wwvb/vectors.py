"""The WWVB cases."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random

from gridproof_reference.timecode.cells import written
from gridproof_reference.wwvb import MessageFrame, TimeFrame, am, encode_pm, pm, scheduled_symbol
from gridproof_vectors.cases import Case, VectorFormat
from gridproof_vectors.timecodes import Damage, examples, flipped
from gridproof_vectors.wwvb.building import EDITION, am_case, encode_case, minute_at, pm_case, stream_case

_PLAIN = datetime(2025, 5, 21, 17, 33, tzinfo=UTC)
_CODE_WORD = pm.PARITY.cells + pm.TIME.cells
# With the leap second at the end of its month.
# fmt: off
_RARE_MINUTES = {
    "2024-03-09T23:59": 0, "2024-03-10T00:00": 0, "2024-03-10T23:59": 0, "2024-03-11T00:00": 0,
    "2024-11-02T23:59": 0, "2024-11-03T00:00": 0, "2024-11-03T23:59": 0, "2024-11-04T00:00": 0,
    "2024-02-28T23:59": 0, "2024-02-29T00:00": 0, "2024-03-01T00:00": 0, "2023-03-01T00:00": 0,
    "2024-12-31T23:59": 0, "2025-01-01T00:00": 0, "2023-12-31T23:59": 0, "2038-01-19T03:20": 0,
    "2016-12-01T00:00": 1, "2016-12-30T23:59": 1, "2016-12-31T23:58": 1, "2016-12-31T23:59": 1,
    "2015-06-30T23:59": 1, "2030-06-01T00:00": -1, "2030-06-30T23:59": -1, "2031-12-31T23:59": -1,
}
# fmt: on


def _at(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def _stamp(utc: datetime) -> str:
    return f"{utc:%Y%m%dT%H%M}"


def _printed() -> Iterator[Case]:
    table = examples("wwvb")["table_10"]
    written_out = encode_case("printed/encode", _at(table["utc"]), table["dut1_ms"])
    read = {"utc": table["utc"], "dst_on": table["dst_on"]}
    for case, expected in (
        (am_case("printed/am", table["am"]), read | {"dut1_ms": table["dut1_ms"], "leap_warning": False}),
        (pm_case("printed/pm", table["pm"]), read | {"frame": "time", "leap": 0, "dst_next": table["dst_next"]}),
        (written_out, {"am": table["am"], "pm": table["pm"]}),
    ):
        yield replace(case, clause="WWVB 2013 Table 10", expected=expected, printed=True)
    word = examples("wwvb")["section_4_3"]
    bits = written(minute_at(datetime.fromisoformat(word["utc"]))[1], pm.time_values(word["time"]))
    case = replace(pm_case("printed/time-word", bits), comment="the printed time word, in that minute's frame")
    yield replace(case, clause="WWVB 2013 4.3", expected={"frame": "time", "utc": word["utc"]}, printed=True)


def _minutes() -> Iterator[Case]:
    """Each weight of each field, and the rare minutes."""
    clocks = [
        _PLAIN.replace(hour=hour, minute=minute) for hour, minute in enumerate((0, 1, 2, 4, 8, 19, 20, 39, 59) * 2)
    ]
    days = [
        _PLAIN.replace(month=1, day=1) + timedelta(days=day - 1) for day in (2, 4, 8, 10, 20, 40, 80, 100, 200, 299)
    ]
    years = [_PLAIN.replace(year=year) for year in (2014, 2018, 2020, 2041, 2068)]
    minutes = [(each, 0, 0) for each in [*clocks, _PLAIN.replace(hour=23), *days, *years]]
    minutes += [(_PLAIN, dut1_ms, 0) for dut1_ms in range(-900, 1000, 100)]
    minutes += [(_at(text), -400 * leap, leap) for text, leap in _RARE_MINUTES.items()]
    for utc, dut1_ms, leap in minutes:
        name = f"{_stamp(utc)}_{dut1_ms}"
        yield am_case(f"am/{name}", minute_at(utc, dut1_ms, leap)[0])
        yield encode_case(f"encode/{name}", utc, dut1_ms, leap)
    for utc in (_at("2000-01-01T00:00"), _at("2000-02-29T12:00"), _at("2080-07-01T12:00"), _at("2099-12-31T23:59")):
        yield am_case(f"am/{_stamp(utc)}_0", minute_at(utc)[0])


def _phase() -> Iterator[Case]:
    plain = TimeFrame(_PLAIN, 0b11, 0, 37)
    for time in (0, *(1 << bit for bit in range(26)), 52_595_999):
        yield pm_case(f"pm/time-{time}", written(encode_pm(plain), pm.time_values(time)))
    for dst_on, leap in pm.DST_LS_WORDS:
        yield pm_case(f"pm/dst-{dst_on:02b}-leap_{leap}", encode_pm(replace(plain, dst_on=dst_on, leap=leap)))
    for row in range(1, 57):
        case = pm_case(f"pm/dst-next-{row}", encode_pm(replace(plain, dst_on=0b11 * (row > 24), dst_next=row)))
        yield replace(case, result="acceptable", comment="unconfirmed: this word") if row == 52 else case
    for notice, reserved in itertools.product((False, True), range(4)):
        yield pm_case(
            f"pm/notice-{notice:d}-reserved-{reserved}", encode_pm(replace(plain, notice=notice, reserved=reserved))
        )
    for bit in range(42):
        yield pm_case(f"message/bit-{bit}", encode_pm(MessageFrame(1 << bit, bool(bit % 2), bit % 3 == 0)))
    good = encode_pm(plain)
    yield pm_case("message/like-a-time", written(good, {pm.SYNC: pm.SYNC_M}))
    for cell in _CODE_WORD:
        yield pm_case(f"hamming/correct-{cell}", flipped(good, cell), correct=True)
        yield pm_case(f"hamming/detect-{cell}", flipped(good, cell))
    for cells in itertools.pairwise(_CODE_WORD):
        yield pm_case(f"hamming/detect-{cells[0]}-{cells[1]}", flipped(good, *cells))


def _malformed() -> Iterator[Case]:
    good = minute_at(_PLAIN)[0]
    illegal = {
        am.MINUTE: (0x0A, 0x60),
        am.HOUR: (0x0A, 0x24),
        am.DAY: (0, 0x00A, 0x0A0, 0x366, 0x367),
        am.YEAR: (0x0A, 0xA0),
    }
    for field, digits in (illegal | {am.DUT1: (0xA,), am.DUT1_SIGN: (0b000, 0b111)}).items():
        for each in digits:
            name = f"malformed/{field.name.replace(' ', '-').lower()}-{each:x}"
            yield am_case(name, written(good, {field._replace(bcd=False): each}))
    yield am_case("malformed/no-marker-29", good[:29] + "0" + good[30:])
    used = {cell for field in am.FIELDS for cell in field.cells}
    for cell in (cell for cell, symbol in enumerate(good) if symbol != "M" and cell not in used):
        yield am_case(f"malformed/second-{cell}-set", flipped(good, cell))
    yield am_case("malformed/half-a-minute", good[:30])


def _six_minute() -> Iterator[Case]:
    for day in ("2024-01-15", "2024-07-15", "2024-03-10", "2024-11-03"):
        for slot in range(48):
            for minute in range(6) if slot == 0 else [slot % 2 * 5]:
                utc = _at(day) + timedelta(minutes=30 * slot + 10 + minute)
                yield encode_case(f"six-minute/{_stamp(utc)}", utc)


def _streams() -> Iterator[Case]:
    events = {
        "dst/start-announced": "2024-03-10T00:00",
        "dst/starts": "2024-03-10T09:00",
        "dst/started": "2024-03-11T00:00",
        "dst/end-announced": "2024-11-03T00:00",
        "dst/ends": "2024-11-03T08:00",
        "dst/ended": "2024-11-04T00:00",
        "calendar/leap-day": "2024-02-29T00:00",
        "calendar/after-leap-day": "2024-03-01T00:00",
        "calendar/no-leap-day": "2023-03-01T00:00",
        "calendar/day-366": "2024-12-31T00:00",
        "calendar/leap-year-ends": "2025-01-01T00:00",
        "calendar/year-ends": "2026-01-01T00:00",
        "calendar/century-ends": "2100-01-01T00:00",
        "other-frames/six-minute-10": "2025-05-01T03:08",
        "other-frames/six-minute-40": "2025-01-02T15:38",
    }
    yield from (stream_case(name, _at(text)) for name, text in events.items())
    yield stream_case("leap-second/added", _at("2016-12-31T23:59"), leap=1)
    yield stream_case("leap-second/removed", _at("2030-06-30T23:59"), leap=-1)
    yield stream_case("leap-second/not-yet", _at("2015-06-29T23:59"), leap=1)
    yield stream_case("other-frames/messages", _at("2025-05-03T12:27"), messages=2)
    damages = [("bit-errors", Damage("flip", [cell])) for cell in (7, 17, 32, 53, 57)]
    damages += [("bit-errors", Damage("flip-pm", cells)) for cells in ([5], [15], [22], [45], [50], [33, 34])]
    damages += [("slip", Damage(kind, [cell])) for kind in ("drop", "insert") for cell in (6, 31, 52)]
    for days, (group, damage) in enumerate(damages):
        name = f"{group}/{damage.kind}-{'-'.join(map(str, damage.cells))}"
        yield stream_case(name, _at("2025-06-01T12:27") + timedelta(days=days), damage=damage)


def _fixed_cases() -> Iterator[Case]:
    for make in (_printed, _minutes, _phase, _malformed, _six_minute, _streams):
        yield from make()


def any_minute(rng: Random) -> tuple[datetime, int, int]:
    """A minute from 2014 to 2068, its DUT1 and its month's leap second. Ends of days and months come often."""
    utc = _at("2014-01-01") + timedelta(minutes=rng.randrange(55 * 365 * 1440))
    if not rng.randrange(3):
        utc = utc.replace(day=rng.choice((1, utc.day)), hour=0, minute=0) - timedelta(minutes=rng.randrange(2))
    leap = rng.choice((0, 0, 1, -1))
    return utc, -100 * leap * rng.randint(1, 9) or 100 * rng.randint(-9, 9), leap


def _random_case(seed: int, number: int, edition: str) -> Case:
    rng, name = Random(f"wwvb/{seed}/{number}/{edition}"), f"random/seed-{seed}-{number}"
    utc, dut1_ms, leap = any_minute(rng)
    symbols, bits = minute_at(utc, dut1_ms, leap)
    if number % 3 == 0:
        return am_case(name, symbols)
    return encode_case(name, utc, dut1_ms, leap) if number % 3 == 1 or scheduled_symbol(utc, 0) else pm_case(name, bits)


FORMAT = VectorFormat(
    name="wwvb",
    title="WWVB",
    editions=(EDITION,),
    fixed_cases=_fixed_cases,
    random_case=_random_case,
)
