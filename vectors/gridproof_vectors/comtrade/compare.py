"""Holds a library's record against the expected one."""

from __future__ import annotations

import itertools
import re
import struct
from collections.abc import Iterator, Set
from dataclasses import replace
from functools import partial
from typing import Any

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import ASCII_MISSING, dat_of, rate_times_s
from gridproof_vectors.differences import Difference, Mismatch, Weight, explained, unequal

_REQUIRED = {"times_s", "analogs", "statuses", "ch_id", "values"}
_FOR_WRITERS = {"stored", "timestamps", "nanoseconds"}
_PRECISION = 2**-20
_ROWS_EXPLAINED = 8
_LOWEST = {"BINARY": -(2**15), "BINARY32": -(2**31), "FLOAT32": -3.4028235e38}
_NO_A, _NO_B, _B_FIRST = "a is not applied", "b is not added", "b is added before a is applied"
_UNSIGNED, _WHOLE = "it is taken as unsigned", "the stored value is cut to a whole number"
_AS_INTEGER = "FLOAT32 is taken as an integer"
_TO_PRIMARY, _TO_SECONDARY = "it is multiplied by primary/secondary", "it is divided by primary/secondary"
_NO_TIMEMULT, _TIMEMULT_TWICE = "timemult is not applied", "timemult is applied once too often"
_AS_MICROSECONDS, _SIGNED_STAMP = "nanoseconds are taken as microseconds", "the timestamp is taken as signed"
_ONE_RATE, _FROM_ONE = "one rate is used for all samples", "time is counted from a sample before the first"
_EVEN_STEPS = "the first step is used for all samples"
_SCALING = ("a", "b", "min", "max")
_FEWEST_COUNTS = 10_000
"""That a writer which picks its own scale must give to a channel's largest value."""


def compare_records(expected: Json, got: object, *, written: bool = False) -> list[Difference]:
    if not (written and isinstance(got, dict)):
        return list(_fields(expected, got, "", expected))
    expected = _in_the_writers_units(expected, got)
    # A writer may fill in timestamps, and may round them otherwise.
    pairs = enumerate(zip(expected["timestamps"], got["timestamps"], strict=False))
    stamps = [unequal(f"timestamps[{n}]", a, b) for n, (a, b) in pairs if None not in (a, b) and abs(a - b) > 1]
    return [*_fields(expected, got, "", expected), *stamps[:1]]


def _in_the_writers_units(asked: Json, written: Json) -> Json:
    """A writer may pick its own timemult, a and b, if the times and the values stay what they were."""
    own: Json = {}
    if len(asked["analogs"]) == len(written["analogs"]):
        own["analogs"] = list(map(_rescaled, asked["analogs"], written["analogs"]))
    tick_s, own_tick_s = _tick_s(asked), _tick_s(written)
    pairs = zip(asked["timestamps"], written["timestamps"], strict=False)
    if own_tick_s != tick_s and all(
        due is None or (got is not None and abs(got * own_tick_s - due * tick_s) <= tick_s) for due, got in pairs
    ):
        own |= {name: written[name] for name in ("timemult", "timestamps")}
    return asked | own


def _rescaled(asked: Json, written: Json) -> Json:
    values, step = asked["values"], abs(written["a"])
    largest = max((abs(each) for each in values if each is not None), default=0)
    is_fine = step <= max(abs(asked["a"]), largest / _FEWEST_COUNTS)
    if not is_fine or asked["stored"] == written["stored"] or len(values) != len(written["values"]):
        return asked
    if all(_same(asked[name], written[name]) for name in ("a", "b")):
        return asked
    for due, got in zip(values, written["values"], strict=True):
        if (due is None) != (got is None) or (due is not None and abs(got - due) > step):
            return asked
    return asked | {name: written[name] for name in (*_SCALING, "values")}


def _fields(expected: Json, got: object, prefix: str, record: Json) -> Iterator[Difference]:
    if not isinstance(got, dict):
        yield unequal(prefix.rstrip(".") or "record", "an object", got)
        return
    for name, value in expected.items():
        path = prefix + name
        if name in _FOR_WRITERS or (name, value) == ("ch_id", ""):  # A reader may make up a name for one without.
            continue
        if name not in got:
            yield Difference(path, f"{path} is left out", Weight.FAIL if name in _REQUIRED else Weight.OMITTED)
        elif name in _REQUIRED - {"ch_id"} and not (isinstance(got[name], list) and len(got[name]) == len(value)):
            count = len(got[name]) if isinstance(got[name], list) else "no"
            yield Difference(f"{path}.length", f"{path} has {count} entries, not {len(value)}")
        elif name in ("analogs", "statuses"):
            for index, channel in enumerate(value):
                yield from _fields(channel, got[name][index], f"{path}[{index}].", record)
        elif name == "values":
            yield from _values(expected, got[name], path, record)
        elif name == "times_s":
            yield from _times(record, got[name])
        elif name == "rates" and _are_pairs(got[name]):
            yield from _rates(value, got[name])
        elif name in ("start", "trigger") and value and isinstance(got[name], str):
            yield from _stamp(value, got[name], path, record["revision"])
        elif not _same(_plain(name, value), _plain(name, got[name])):
            yield unequal(path, value, got[name])


def _plain(name: str, value: object) -> object:
    if name == "lf_hz":
        return value or 0  # Readers differ over an empty one.
    if not isinstance(value, str):
        return value
    text = "\n".join(line.strip() for line in value.strip().splitlines())
    if name == "uu":
        return re.sub(r"^K(?=[AVW])", "k", text)  # Annex C misprints kV so.
    return text.upper() if name in ("ft", "ps") else text


def _are_pairs(rates: object) -> bool:
    return isinstance(rates, list) and all(isinstance(each, list) and len(each) == 2 for each in rates)


def _joined(rates: list[list[object]]) -> list[list[object]]:
    """Neighbours with one rate mean the same as a single segment."""
    return [each for each, after in itertools.pairwise(rates) if not _same(each[0], after[0])] + rates[-1:]


def _rates(expected: list[list[object]], got: list[list[object]]) -> Iterator[Difference]:
    due, given = _joined(expected), _joined(got)
    whole = unequal("rates", expected, got)
    if len(due) != len(given):
        yield replace(whole, path="rates.length", mismatches=tuple)
    elif not _same(due, given):
        pairs = zip(due, given, strict=True)
        wrong = [Mismatch(samp_hz, other) for (samp_hz, _), (other, _) in pairs if not _same(samp_hz, other)]
        yield replace(whole, mismatches=lambda: wrong[:1])


def _same(expected: Any, got: Any, offset: float = 0) -> bool:
    if isinstance(expected, list):
        return isinstance(got, list) and len(got) == len(expected) and all(map(_same, expected, got))
    if isinstance(expected, int | float) and isinstance(got, int | float):
        margin = _PRECISION * (abs(expected - offset) + abs(offset))
        return expected - margin <= got <= expected + margin
    return bool(expected == got)


def _values(channel: Json, got: list[object], path: str, record: Json) -> Iterator[Difference]:
    """One of each kind, so that a wrong marker and a wrong scale are told apart."""
    wrong_rows: dict[str, list[int]] = {}
    for row, (expected, value) in enumerate(zip(channel["values"], got, strict=True)):
        if _same(expected, value, channel.get("b", 0)):
            continue
        is_marker = "stored" in channel and channel["stored"][row] == -1
        if value is None and is_marker and (record["revision"], record["ft"]) == (1991, "BINARY"):
            continue
        kind = ""
        if None in (expected, value):
            kind = ".missing" if expected is None else ".present"
        wrong_rows.setdefault(kind, []).append(row)
    is_16_bit = bool(wrong_rows) and "stored" in channel and _is_read_as_binary(channel, record, got)
    if is_16_bit:  # Then its markers are lost with the rest.
        wrong_rows = {"": sorted(itertools.chain(*wrong_rows.values()))}

    def mismatches(rows: list[int]) -> Iterator[Mismatch]:
        for row in rows[:_ROWS_EXPLAINED]:
            wrong = _mismatch(f"{path}[{row}]", channel["values"][row], got[row])
            if is_16_bit:
                yield replace(wrong, mistakes=("the file is read as 16-bit BINARY",))
                continue
            if wrong.expected is None:
                yield replace(wrong, mistakes=_misread_marker(channel, record, wrong.got))
                continue
            if "stored" not in channel:
                yield wrong
                continue
            fits = partial(_is_misread_value, channel, channel["stored"][row], record["ft"], wrong.got)
            mistakes = (_NO_A, _NO_B, _B_FIRST, _UNSIGNED, _AS_INTEGER, _WHOLE, _TO_PRIMARY, _TO_SECONDARY)
            yield from explained(wrong, mistakes, fits) or [wrong]

    for kind, rows in wrong_rows.items():
        first = unequal(f"{path}[{rows[0]}]", channel["values"][rows[0]], got[rows[0]])
        yield replace(first, path=first.path + kind, mismatches=partial(mismatches, rows))


def _mismatch(path: str, expected: object, got: object) -> Mismatch:
    return Mismatch(expected, got, detail=unequal(path, expected, got).detail)


def _is_read_as_binary(channel: Json, record: Json, got: list[object]) -> bool:
    if record["ft"] not in ("BINARY32", "FLOAT32"):
        return False
    analogs, data = record["analogs"], dat_of(record)
    size = 8 + 2 * len(analogs) + (len(record["statuses"]) + 15) // 16 * 2
    start = 8 + 2 * analogs.index(channel)
    stored = (struct.unpack_from("<h", data, start + row * size)[0] for row in range(len(got)))
    return all(_same(channel["a"] * x + channel["b"], each, channel["b"]) for x, each in zip(stored, got, strict=True))


def _misread_marker(channel: Json, record: Json, got: object) -> tuple[str, ...]:
    a, b = channel.get("a", 1), channel.get("b", 0)
    if _same(0, got) or _same(b, got):
        return ("a missing value is read as 0",)
    if record["ft"] == "ASCII":
        marker = ASCII_MISSING[record["revision"]]
        return (f"the marker {marker} is read as a value",) if marker and _same(a * int(marker) + b, got, b) else ()
    is_lowest = _same(a * _LOWEST[record["ft"]] + b, got, b)
    return ("the binary marker is read as a value",) if is_lowest else ()


def _is_misread_value(channel: Json, stored: float, ft: str, got: object, made: Set[str]) -> bool:
    a = 1 if _NO_A in made else channel["a"]
    b = 0 if _NO_B in made else channel["b"]
    if _AS_INTEGER in made and ft == "FLOAT32":
        (stored,) = struct.unpack("i", struct.pack("f", stored))
    if _UNSIGNED in made:
        stored %= 2**16 if ft == "BINARY" else 2**32
    if _WHOLE in made:
        stored = int(stored)
    value = a * (stored + b) if _B_FIRST in made else a * stored + b
    ratio = (channel.get("primary") or 1) / (channel.get("secondary") or 1)
    if _TO_PRIMARY in made:
        value *= ratio
    if _TO_SECONDARY in made:
        value /= ratio
    return _same(value, got, b)


def _tick_s(record: Json, made: Set[str] = frozenset()) -> float:
    unit_s = 1e-9 if record["nanoseconds"] and _AS_MICROSECONDS not in made else 1e-6
    return unit_s if _NO_TIMEMULT in made else float(unit_s * record["timemult"])


def _permitted_times(record: Json, made: Set[str] = frozenset()) -> Iterator[list[float]]:
    """7.4.7 only prefers the rates to the timestamps. With `made`, the times under those mistakes."""
    stamps, rates, rows = record["timestamps"], record["rates"], len(record["times_s"])
    stretch = record["timemult"] if _TIMEMULT_TWICE in made else 1
    if stamps and None not in stamps:
        signed = [each - 2**32 if _SIGNED_STAMP in made and each >= 2**31 else each for each in stamps]
        if _EVEN_STEPS in made and rows > 1:
            signed = [signed[0] + row * (signed[1] - signed[0]) for row in range(rows)]
        for origin in dict.fromkeys([signed[0], 0]):
            yield [(each - origin) * _tick_s(record, made) * stretch for each in signed]
    if made and rates[0][0] > 0 and None not in record["times_s"]:
        start = 1 / rates[0][0] if _FROM_ONE in made else 0
        by_rate = [row / rates[0][0] for row in range(rows)] if _ONE_RATE in made else record["times_s"]
        yield [(start + each) * stretch for each in by_rate]


def _times(record: Json, got: list[object]) -> Iterator[Difference]:
    wrong = [row for row, each in enumerate(record["times_s"]) if not _same(each, got[row])]
    if not wrong or any(_same(each, got) for each in _permitted_times(record)):
        return
    difference, rates = unequal(f"times_s[{wrong[0]}]", record["times_s"][wrong[0]], got[wrong[0]]), record["rates"]
    if len(rates) > 1 and rates[-1][1] == len(got) and all(samp_hz > 0 for samp_hz, _ in rates):
        for which in ("earlier", "later"):
            if _same([float(each) for each in rate_times_s(rates, later=which == "later")], got):
                detail = f"{difference.detail}: the step between two rates is at the {which} one"
                yield Difference(difference.path, detail, Weight.WARN)
                return

    def fits(made: Set[str]) -> bool:
        return any(_same(each, got) for each in _permitted_times(record, made))

    def mismatches() -> list[Mismatch]:
        rows = [_mismatch(f"times_s[{row}]", record["times_s"][row], got[row]) for row in wrong[:_ROWS_EXPLAINED]]
        mistakes = (_NO_TIMEMULT, _TIMEMULT_TWICE, _AS_MICROSECONDS, _SIGNED_STAMP, _ONE_RATE, _FROM_ONE)
        return explained(rows[0], (*mistakes, _EVEN_STEPS), fits) or rows

    yield replace(difference, mismatches=mismatches)


def _stamp(expected: str, got: str, path: str, revision: int) -> Iterator[Difference]:
    skipped = 2 if revision == 1991 else 0  # It has no century.
    whole, _, fraction = got.partition(".")
    mine, theirs = expected[skipped:], f"{whole}.{fraction:0<9}"[skipped:]
    if theirs == mine[:-3] + "000" != mine:
        yield Difference(path, f"{path} is cut to microseconds", Weight.WARN)
    elif theirs != mine:
        yield unequal(path, expected, got)
