"""The IRIG-B cases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

from gridproof_reference.irigb import Conventions, Frame, encode, frames
from gridproof_reference.irigb.frames import USUAL
from gridproof_reference.timecode.cells import written
from gridproof_vectors.cases import Case, VectorFormat
from gridproof_vectors.irigb.building import EDITION, decode_case, encode_case, fields_of, frame_of, stream_case
from gridproof_vectors.timecodes import Damage, examples, flipped

_PLAIN = Frame(datetime(2025, 5, 21, 17, 33), 27)
_FLAGS = ("leap_pending", "leap_delete", "dst_pending", "dst")
_USED_CELLS = {cell for field in frames.FIELDS for cell in field.cells}
_UNUSED_CELLS = [cell for cell, symbol in enumerate(encode(_PLAIN)) if symbol != "M" and cell not in _USED_CELLS]


def _printed() -> Iterator[Case]:
    for each in examples("irigb")["frames"]:
        case = decode_case(f"printed/{each['name']}", each["symbols"], USUAL)
        expected = {name: each[name] for name in ("time", "utc", "offset_minutes")}
        expected |= {flag: flag in each["set"] for flag in _FLAGS}
        yield replace(case, expected=expected, printed=not each["name"].startswith("removed"))
        yield encode_case(f"encode/{each['name']}", frame_of(expected), USUAL)


def _legal() -> Iterator[Case]:
    start = datetime(2024, 1, 1)
    minutes = [start + timedelta(minutes=each) for each in (1, 2, 4, 8, 10, 20, 40, 60, 120, 240, 480, 600, 1200, 1439)]
    minutes += [start + timedelta(days=day - 1) for day in (2, 4, 8, 10, 20, 40, 60, 80, 100, 200, 366)]
    minutes += [start.replace(year=year) for year in (2000, 2001, 2002, 2004, 2008, 2010, 2040, 2080, 2099)]
    times = [Frame(start, second) for second in (0, 1, 2, 4, 8, 10, 20, 40, 59)] + [Frame(each, 0) for each in minutes]
    times += [Frame(datetime(2025, 12, 31, 23, 59), 59), Frame(datetime(2025, 3, 1), 0)]
    named = [(f"time/{each.text.replace(':', '')}", each, USUAL) for each in times]
    changes = [(flag, True) for flag in _FLAGS] + [("quality", each) for each in (*range(1, 12), 15)]
    changes += [("continuous_quality", each) for each in (1, 2, 4)]
    changes += [("offset_minutes", sign * each) for each in (30, 60, 120, 240, 420, 480, 930) for sign in (1, -1)]
    named += [(f"control/{name}_{x:d}", frame_of(fields_of(_PLAIN) | {name: x}), USUAL) for name, x in changes]
    local = replace(_PLAIN, offset_minutes=-420)
    named += [
        ("control/odd-parity", local, Conventions("odd")),
        ("control/offset-added", local, Conventions("even", "add")),
        ("control/utc-in-the-next-year", replace(local, minute=datetime(2025, 12, 31, 20, 0)), USUAL),
        ("control/utc-in-the-year-before", Frame(datetime(2025, 1, 1, 2, 0), 0, 330), USUAL),
    ]
    for name, frame, conventions in named:
        yield decode_case(name, encode(frame, conventions), conventions)
        yield encode_case(f"encode/{name.partition('/')[2]}", frame, conventions)


def _malformed() -> Iterator[Case]:
    good = encode(_PLAIN)
    illegal = {
        frames.SECOND: (0x0A, 0x61),
        frames.MINUTE: (0x0A, 0x60),
        frames.HOUR: (0x0A, 0x24),
        frames.DAY: (0, 0x00A, 0x0A0, 0x366, 0x367),
        frames.YEAR: (0x0A,),
        frames.QUALITY: (12,),
    }
    changed = {
        f"{field.name.replace(' ', '-')}-{each:x}": frames.with_parity(written(good, {field._replace(bcd=False): each}))
        for field, digits in illegal.items()
        for each in digits
    }
    changed |= {"parity": flipped(good, 75), "binary-seconds": flipped(good, 80)}
    changed |= {"no-marker-49": good[:49] + "0" + good[50:], "cut-short": good[:30]}
    # Parity is kept right, so that a reader that gives such a cell a weight has no ground to refuse the frame.
    changed |= {f"cell-{cell}-set": frames.with_parity(flipped(good, cell)) for cell in _UNUSED_CELLS}
    return (decode_case(f"malformed/{name}", symbols, USUAL) for name, symbols in changed.items())


def _streams() -> Iterator[Case]:
    events = (
        ("dst/starts", "2024-03-10T09:00:00", "America/Denver", 0),
        ("dst/ends", "2024-11-03T08:00:00", "America/Denver", 0),
        ("dst/starts-in-the-east", "2024-03-31T01:00:00", "Europe/Berlin", 0),
        ("dst/ends-at-half-an-hour", "2024-04-06T16:30:00", "Australia/Adelaide", 0),
        ("leap-second/added", "2016-12-31T23:59:59", "UTC", 1),
        ("leap-second/added-in-local-time", "2015-06-30T23:59:59", "America/Los_Angeles", 1),
        ("leap-second/removed", "2030-06-30T23:59:58", "UTC", -1),
        ("calendar/leap-day", "2024-02-29T00:00:00", "UTC", 0),
        ("calendar/after-leap-day", "2024-03-01T00:00:00", "UTC", 0),
        ("calendar/no-leap-day", "2023-03-01T00:00:00", "UTC", 0),
        ("calendar/leap-year-ends", "2025-01-01T00:00:00", "UTC", 0),
        ("calendar/local-year-ends-later", "2026-01-01T07:00:00", "America/Denver", 0),
        ("calendar/local-year-ends-sooner", "2026-12-31T23:00:00", "Europe/Berlin", 0),
        ("calendar/century-ends", "2100-01-01T00:00:00", "UTC", 0),
    )
    yield from (stream_case(name, datetime.fromisoformat(at), zone, leap) for name, at, zone, leap in events)
    damages = [("bit-errors", Damage("flip", [cell])) for cell in (2, 11, 21, 31, 51, 65)]
    damages += [("slip", Damage(kind, [cell])) for kind in ("drop", "insert") for cell in (3, 33, 85)]
    for days, (group, damage) in enumerate(damages):
        event = datetime(2025, 6, 1, 12, 24, 20) + timedelta(days=days)
        yield stream_case(f"{group}/{damage.kind}-{damage.cells[0]}", event, damage=damage)


def _fixed_cases() -> Iterator[Case]:
    for make in (_printed, _legal, _malformed, _streams):
        yield from make()


def any_frame(rng: Random) -> Frame:
    minute = datetime(2001, 1, 1) + timedelta(minutes=rng.randrange(68 * 365 * 1440))
    leap_pending, leap_delete, dst_pending, dst = (not rng.randrange(4) for _ in _FLAGS)
    offset_minutes, quality = 30 * rng.randint(-31, 31), rng.choice((*range(12), 15))
    return Frame(minute, rng.randrange(59), offset_minutes, leap_pending, leap_delete, dst_pending, dst, quality)


def _random_case(seed: int, number: int, edition: str) -> Case:
    frame, name = any_frame(Random(f"irigb/{seed}/{number}/{edition}")), f"random/seed-{seed}-{number}"
    return encode_case(name, frame, USUAL) if number % 2 else decode_case(name, encode(frame), USUAL)


FORMAT = VectorFormat(
    name="irigb",
    title="IRIG-B",
    editions=(EDITION,),
    fixed_cases=_fixed_cases,
    random_case=_random_case,
)
