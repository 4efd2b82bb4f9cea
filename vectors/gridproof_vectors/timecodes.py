"""What the cases of WWVB and IRIG-B share, and how their answers are compared."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal

from gridproof_vectors.cases import Json
from gridproof_vectors.differences import Difference, Weight, unequal

LEAD_IN, TAIL = 4, 2
"""Frames at the ends of a stream that a receiver may leave out, as it locks and as it waits for the next."""
_SETTLING = 3
_JOINS_AT = 23
_TIME = re.compile(r"\d\d(\d\d-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d)(?:\.0+)?)?(?:Z|\+00:?00)?")
_TIMES = ("utc", "time")


def examples(code: str) -> Json:
    found: Json = json.loads(files(f"gridproof_vectors.{code}").joinpath("examples.json").read_text(encoding="utf-8"))
    return found


def flipped(symbols: str, *cells: int) -> str:
    """A marker stays as it is."""
    return "".join({"0": "1", "1": "0"}.get(each, each) if at in cells else each for at, each in enumerate(symbols))


def time_key(text: object) -> str | None:
    """Equal for the same time in any century, since neither code carries one."""
    found = _TIME.fullmatch(text) if isinstance(text, str) else None
    return f"{found[1]}T{found[2]}:{found[3] or '00'}" if found else None


def compare_fields(expected: Json, got: Json, required: Sequence[str], prefix: str = "") -> Iterator[Difference]:
    for name, due in expected.items():
        if name not in got and name not in required:
            yield Difference(prefix + name, weight=Weight.OMITTED)
        elif not _same(name, due, got.get(name)):
            yield unequal(prefix + name, due, got.get(name))


def _same(name: str, due: object, got: object) -> bool:
    return time_key(got) == time_key(due) if name in _TIMES else got == due


def compare_times(expected: list[Json], got: object) -> Iterator[Difference]:
    """A time that was not sent fails, and so does never finding the time again. One that is left out only warns."""
    if not isinstance(got, list) or not all(isinstance(each, dict) for each in got):
        yield unequal("times", "a list of objects", got)
        return
    places = {time_key(each["utc"]): place for place, each in enumerate(expected)}
    reported: list[int] = []
    for each in got:
        place = places.get(time_key(each.get("utc")))
        if place is None or (reported and place <= reported[-1]):
            why = "which was not sent" if place is None else "out of turn"
            yield Difference("times.utc", f"it gave {each.get('utc')!r:.40}, {why}")
            return
        reported.append(place)
        due = {name: value for name, value in expected[place].items() if name != "may_omit"}
        for difference in compare_fields(due, each, ["utc"], "times."):
            yield Difference(difference.path, f"at {due['utc']}, {difference.detail}", difference.weight)
    missing = [place for place, each in enumerate(expected) if not each.get("may_omit") and place not in reported]
    if not reported or reported[-1] < len(expected) - 1 - TAIL:
        since = f"after {expected[reported[-1]]['utc']}" if reported else f"in {len(expected)} frames"
        yield Difference("times.missing", f"it gave no time {since}")
    elif missing:
        yield Difference(
            "times.missing", f"it left out {', '.join(expected[each]['utc'] for each in missing)}", Weight.WARN
        )


@dataclass(frozen=True)
class Damage:
    kind: Literal["flip", "flip-pm", "drop", "insert"]
    cells: Sequence[int]


def stream_of(
    frames: Iterable[tuple[str, str, Json]], event: int, damage: Damage | None
) -> tuple[str, str, list[Json]]:
    """From each frame's symbols, PM bits and time: the two streams, which start within a frame, and the times."""
    frames, symbols, bits, times = list(frames), "", "", []
    for number, (own, own_bits, time) in enumerate(frames):
        spoilt = damage is not None and event - 1 <= number < event + _SETTLING
        if not LEAD_IN <= number < len(frames) - TAIL or spoilt:
            times.append({**time, "may_omit": True})
        else:
            times.append(dict(time))
        # Where a frame with a slip in it starts depends on the end from which one counts.
        if not (damage and number == event):
            times[-1]["at"] = len(symbols) - _JOINS_AT
        lanes = _damaged(own, own_bits, damage) if damage and number == event else (own, own_bits)
        symbols, bits = symbols + lanes[0], bits + lanes[1]
    return symbols[_JOINS_AT:], bits[_JOINS_AT:], times


def _damaged(symbols: str, bits: str, damage: Damage) -> tuple[str, str]:
    if damage.kind == "flip":
        return flipped(symbols, *damage.cells), bits
    if damage.kind == "flip-pm":
        return symbols, flipped(bits, *damage.cells)
    copies = 0 if damage.kind == "drop" else 2
    one, other = (
        "".join(x * (copies if at in damage.cells else 1) for at, x in enumerate(lane)) for lane in (symbols, bits)
    )
    return one, other
