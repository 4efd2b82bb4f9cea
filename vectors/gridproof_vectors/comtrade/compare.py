"""Holds a library's record against the expected one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import rate_times_s
from gridproof_vectors.differences import Difference, Weight, unequal

_REQUIRED = {"times_s", "analogs", "statuses", "ch_id", "values"}
_FOR_WRITERS = {"stored", "timestamps", "nanoseconds"}
_PRECISION = 2**-20


def compare_records(expected: Json, got: object, *, written: bool = False) -> list[Difference]:
    found = list(_fields(expected, got, "", expected))
    if written and isinstance(got, dict):
        # A writer may fill in timestamps, and may round them otherwise.
        pairs = enumerate(zip(expected["timestamps"], got["timestamps"], strict=False))
        found += [unequal(f"timestamps[{n}]", a, b) for n, (a, b) in pairs if None not in (a, b) and abs(a - b) > 1][:1]
    return found


def _fields(expected: Json, got: object, prefix: str, record: Json) -> Iterator[Difference]:
    if not isinstance(got, dict):
        yield unequal(prefix.rstrip(".") or "record", "an object", got)
        return
    for name, value in expected.items():
        path = prefix + name
        if name in _FOR_WRITERS:
            continue
        if name not in got:
            yield Difference(path, f"{path} is left out", Weight.FAIL if name in _REQUIRED else Weight.OMITTED)
        elif name in _REQUIRED - {"ch_id"} and not (isinstance(got[name], list) and len(got[name]) == len(value)):
            count = len(got[name]) if isinstance(got[name], list) else "no"
            yield Difference(f"{path}.length", f"{path} has {count} entries, not {len(value)}")
            return
        elif name in ("analogs", "statuses"):
            for index, channel in enumerate(value):
                yield from _fields(channel, got[name][index], f"{path}[{index}].", record)
        elif name == "values":
            yield from _values(expected, got[name], path, record)
        elif name == "times_s":
            yield from _times(record, got[name])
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
    return text.upper() if name in ("ft", "ps") else text


def _same(expected: Any, got: Any, offset: float = 0) -> bool:
    if isinstance(expected, list):
        return isinstance(got, list) and len(got) == len(expected) and all(map(_same, expected, got))
    if isinstance(expected, int | float) and isinstance(got, int | float):
        margin = _PRECISION * (abs(expected - offset) + abs(offset))
        return expected - margin <= got <= expected + margin
    return bool(expected == got)


def _values(channel: Json, got: list[object], path: str, record: Json) -> Iterator[Difference]:
    """The first of each kind, so that a wrong marker and a wrong scale are told apart."""
    found: dict[str, Difference] = {}
    for row, (expected, value) in enumerate(zip(channel["values"], got, strict=True)):
        if _same(expected, value, channel.get("b", 0)):
            continue
        is_marker = "stored" in channel and channel["stored"][row] == -1
        if value is None and is_marker and (record["revision"], record["ft"]) == (1991, "BINARY"):
            continue
        kind = ""
        if None in (expected, value):
            kind = ".missing" if expected is None else ".present"
        found.setdefault(kind, Difference(f"{path}[{row}]{kind}", unequal(f"{path}[{row}]", expected, value).detail))
    yield from found.values()


def _times(record: Json, got: list[object]) -> Iterator[Difference]:
    wrong = next((row for row, each in enumerate(record["times_s"]) if not _same(each, got[row])), None)
    if wrong is None:
        return
    difference, rates = unequal(f"times_s[{wrong}]", record["times_s"][wrong], got[wrong]), record["rates"]
    is_whole = len(rates) > 1 and rates[-1][1] == len(got) and all(samp_hz > 0 for samp_hz, _ in rates)
    if is_whole and _same([float(each) for each in rate_times_s(rates, later=True)], got):
        detail = f"{difference.detail}: the step between two rates is at the later one"
        difference = Difference(difference.path, detail, Weight.WARN)
    yield difference


def _stamp(expected: str, got: str, path: str, revision: int) -> Iterator[Difference]:
    skipped = 2 if revision == 1991 else 0  # It has no century.
    whole, _, fraction = got.partition(".")
    mine, theirs = expected[skipped:], f"{whole}.{fraction:0<9}"[skipped:]
    if theirs == mine[:-3] + "000" != mine:
        yield Difference(path, f"{path} is cut to microseconds", Weight.WARN)
    elif theirs != mine:
        yield unequal(path, expected, got)
