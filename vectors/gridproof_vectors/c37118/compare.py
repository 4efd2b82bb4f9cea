"""Compares frames in JSON by meaning, within what the wire format can tell apart. No answer raises."""

from __future__ import annotations

import cmath
import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gridproof_reference.c37118 import Format, PmuConfig3
from gridproof_reference.c37118.fields import ANGLE_COUNTS_PER_RAD
from gridproof_reference.c37118.frames import AnyPmuConfig, Config, clean_name
from gridproof_reference.c37118.scaling import phasor_gains
from gridproof_vectors.c37118.misreadings import WirePhasor
from gridproof_vectors.cases import Json
from gridproof_vectors.differences import Difference, Mismatch, Weight, unequal

RELATIVE = 2.0**-20
"""Eight steps of a float32: room for a few operations in single precision."""
_SMALLEST_NORMAL = 2.0**-126
_LARGEST_EXPLAINED = 1e100
_READ_COUNTS = 0.49
_WRITTEN_COUNTS = 1.01
"""The text does not say whether a writer rounds or truncates."""

_REQUIRED = frozenset(
    {"type", "idcode", "soc", "fraction", "text", "cmd", "time_base", "data_rate", "pmus"}
    | {"pmus.station", "pmus.phasors", "pmus.phasors.name", "pmus.frequency_hz"}
)
_ANNEX_D_COUNTS = {"phasors": 4, "analogs": 3, "digitals": 1}
_NAMES = frozenset({"station", "name", "names"})
_HEX = frozenset({"extframe", "g_pmu_id"})


def compare_frames(
    expected: Json, got: object, config: Config | None = None, *, written: bool = False
) -> list[Difference]:
    """`config` describes a data frame. With `written`, `got` is the oracle's reading of what a library encoded."""
    if not isinstance(got, dict):
        return [unequal("frame", "an object", got)]
    if got.get("type") != expected["type"]:
        return [unequal("type", expected["type"], got.get("type"))]
    if written:  # Which version a 2011 writer puts on the older frames is disputed; the oracle judges the rest.
        got = got | {"version": expected["version"]}
    if expected["type"] != "data" or config is None:
        return list(_compare("", expected, got))
    counts = _WRITTEN_COUNTS if written else _READ_COUNTS
    pmus: tuple[AnyPmuConfig, ...] = config.pmus
    blocks = [_measured(block, pmu, counts) for block, pmu in zip(expected["pmus"], pmus, strict=True)]
    return list(_compare("", expected | {"pmus": [_Block(each) for each in blocks]}, got))


def compare_splits(expected: list[str], got: object) -> list[Difference]:
    if not isinstance(got, list) or not all(isinstance(each, str) for each in got):
        return [unequal("frames", "a list of hex strings", got)]
    found = [each.lower() for each in got]
    if found == expected:
        return []
    if foreign := [each for each in found if each not in expected]:
        return [Difference("frames.damaged", f"it delivered {foreign[0][:60]}, which is not an intact frame")]
    detail = "in another order" if len(found) == len(expected) else f"of {len(expected)}"
    return [Difference("frames", f"it delivered {len(found)} frames {detail}")]


@dataclass(frozen=True)
class _Quantity:
    value: float | None
    slack: float
    other_readings: tuple[float, ...] = ()
    """Factors by which another reading of the text differs."""
    dispute: str = ""
    misread: Mapping[str, float] = field(default_factory=dict)
    """By known mistake, what it gives."""

    def compare(self, path: str, got: object) -> Iterator[Difference]:
        if self.value is None:
            yield from _compare_absent(path, got, [got])
        elif not self._near(got):
            found = replace(unequal(path, self.value, got), mismatches=lambda: self._mismatches(got))
            if any(self._near(got, factor) for factor in self.other_readings):
                found = Difference(path, f"{found.detail}: {self.dispute}", Weight.WARN)
            yield found

    def _mismatches(self, got: object) -> list[Mismatch]:
        fitting = (name for name, value in self.misread.items() if replace(self, value=value)._near(got))
        return [Mismatch(self.value, got, tuple(fitting))]

    def _near(self, got: Any, factor: float = 1) -> bool:
        if self.value is None or not _is_finite(got):
            return False
        return bool(abs(got - self.value * factor) <= (self.slack + RELATIVE * abs(self.value)) * abs(factor))


@dataclass(frozen=True)
class _Phasor:
    value: list[float] | None
    gain: complex
    polar: bool
    counts: float
    """Zero for floating point."""
    phunit: float

    def compare(self, path: str, got: Any) -> Iterator[Difference]:
        is_pair = isinstance(got, list) and len(got) == 2
        if self.value is None:
            yield from _compare_absent(path, got, got if is_pair else [got])
        elif not (is_pair and all(map(_is_finite, got))):
            yield unequal(path, self.value, got)
        elif not self._near(complex(*self.value), complex(*got)):
            is_written = self.counts == _WRITTEN_COUNTS
            wire = WirePhasor(complex(*self.value), self.gain, self.polar, bool(self.counts), self.phunit, is_written)
            found = unequal(path, self.value, got)
            is_plausible = max(map(abs, got)) < _LARGEST_EXPLAINED
            yield replace(found, mismatches=lambda: wire.mismatches(complex(*got))) if is_plausible else found

    def _near(self, value: complex, got: complex) -> bool:
        """Judged along the wire's own axes, as a count of angle is far coarser than one of magnitude."""
        slack = abs(self.gain) * (self.counts or _SMALLEST_NORMAL) + RELATIVE * abs(value)
        if self.polar and self.counts:
            turn = abs(math.remainder(_angle(got) - _angle(value), math.tau))
            on_course = turn <= self.counts / ANGLE_COUNTS_PER_RAD or not (value and got)
            return on_course and abs(math.hypot(got.real, got.imag) - abs(value)) <= slack
        error = (got - value) * cmath.rect(1, -_angle(self.gain))
        return abs(error.real) <= slack and abs(error.imag) <= slack


@dataclass(frozen=True)
class _Block:
    """One PMU's part of a data frame."""

    fields: Json

    def compare(self, path: str, got: object) -> Iterator[Difference]:
        """If the channels are miscounted, all that follows STAT is read from the wrong bytes."""
        given = got if isinstance(got, dict) else {}
        lists = [name for name in _ANNEX_D_COUNTS if isinstance(given.get(name), list)]
        due, found = ({name: len(each[name]) for name in lists} for each in (self.fields, given))
        if due == found:
            yield from _compare_objects(path, self.fields, got)
            return
        yield from _compare_objects(path, {"stat": self.fields["stat"]}, got)
        wrong = ", and ".join(f"{found[name]} {name}, not {due[name]}" for name in lists if found[name] != due[name])
        is_annex_d = found == _ANNEX_D_COUNTS
        mistakes = ("the channels of Annex D are read, whatever the configuration",) if is_annex_d else ()
        yield Difference(
            f"{path}.channels.length", f"{path} has {wrong}", mismatches=lambda: [Mismatch(due, None, mistakes)]
        )


def _angle(value: complex) -> float:
    return math.atan2(value.imag, value.real)


def _measured(block: Json, pmu: AnyPmuConfig, counts: float) -> Json:
    """The block, with each value's tolerance attached."""
    phasor_counts = 0 if pmu.format & Format.FLOAT_PHASORS else counts
    phunits = phasor_gains(replace(pmu, format=0))
    phasors = [
        _Phasor(value, gain, bool(pmu.format & Format.POLAR), phasor_counts, abs(phunit))
        for value, gain, phunit in zip(block["phasors"], phasor_gains(pmu).tolist(), phunits.tolist(), strict=True)
    ]
    if pmu.format & Format.FLOAT_FREQ:
        frequency = _Quantity(block["frequency_hz"], _SMALLEST_NORMAL)
        dispute = "it applies the factor 100 to a floating-point DFREQ"
        rocof = _Quantity(block["rocof_hz_s"], _SMALLEST_NORMAL, (100, 0.01), dispute)
    else:
        frequency, rocof = _Quantity(block["frequency_hz"], counts / 1000), _Quantity(block["rocof_hz_s"], counts / 100)
        if rocof.value is not None:
            rocof = replace(rocof, misread={"DFREQ is taken as unsigned": rocof.value + 655.36})
    if frequency.value is not None:
        frequency = replace(frequency, misread=_misread_frequencies(frequency.value, pmu.nominal_hz))
    step = _SMALLEST_NORMAL if pmu.format & Format.FLOAT_ANALOGS else counts
    if isinstance(pmu, PmuConfig3):
        analogs = [
            _Quantity(value, step * abs(channel.scale) + RELATIVE * abs(channel.offset))
            for value, channel in zip(block["analogs"], pmu.analogs, strict=True)
        ]
    else:
        dispute = "it applies ANUNIT, whose meaning is left to the user"
        analogs = [
            _Quantity(value, step, (unit.factor, unit.factor * 1e-5) if unit.factor else (), dispute)
            for value, unit in zip(block["analogs"], pmu.analogs, strict=True)
        ]
    return block | {"phasors": phasors, "frequency_hz": frequency, "rocof_hz_s": rocof, "analogs": analogs}


def _misread_frequencies(hz: float, nominal_hz: int) -> dict[str, float]:
    deviation = hz - nominal_hz
    return {
        "the nominal frequency is added to it": hz + nominal_hz,
        "the nominal frequency is left out": deviation,
        "the other nominal frequency is used": 110 - nominal_hz + deviation,
        "FREQ is not divided by 1000": nominal_hz + 1000 * deviation,
        "FREQ is taken as unsigned": hz + 65.536,
        "a floating-point FREQ is taken as millihertz from nominal": nominal_hz + hz / 1000,
    }


def _compare(path: str, expected: Any, got: Any, key: str = "") -> Iterator[Difference]:
    if isinstance(expected, _Quantity | _Phasor | _Block):
        yield from expected.compare(path, got)
    elif isinstance(expected, dict):
        yield from _compare_objects(path, expected, got)
    elif isinstance(expected, list):
        if not isinstance(got, list):
            yield unequal(path, "a list", got)
            return
        if len(got) != len(expected):
            yield Difference(f"{path}.length", f"{path} has {len(got)} items, not {len(expected)}")
        # With a channel lost the rest may have moved, but the PMUs that are there can still be compared.
        if len(got) == len(expected) or key == "pmus":
            for index, (wanted, given) in enumerate(zip(expected, got, strict=False)):
                yield from _compare(f"{path}[{index}]", wanted, given, key)
    elif expected is None or isinstance(expected, float):
        yield from _Quantity(expected, _SMALLEST_NORMAL).compare(path, got)
    elif isinstance(got, bool) or not (expected == got or _same_text(key, expected, got)):
        yield unequal(path, expected, got)


def _compare_objects(path: str, expected: Json, got: object) -> Iterator[Difference]:
    if not isinstance(got, dict):
        yield unequal(path, "an object", got)
        return
    for key, value in expected.items():
        inner = f"{path}.{key}" if path else key
        if key in got:
            yield from _compare(inner, value, got[key], key)
        elif (omitted := Difference(inner, weight=Weight.OMITTED)).field in _REQUIRED:
            yield Difference(inner, f"{inner} is missing")
        else:
            yield omitted


def _same_text(key: str, expected: object, got: object) -> bool:
    if not (isinstance(expected, str) and isinstance(got, str)):
        return False
    if key in _HEX:
        return got.lower() == expected
    if key in _NAMES:
        return clean_name(got) == clean_name(expected)
    return key == "text" and got.rstrip("\0 ") == expected.rstrip("\0 ")


def _compare_absent(path: str, got: object, parts: list[Any]) -> Iterator[Difference]:
    if any(part is None or (isinstance(part, float) and not math.isfinite(part)) for part in parts):
        return
    if all(map(_is_finite, parts)):  # The tag binds the sender; no clause says how a reader shows it.
        yield Difference(path, f"{path} is {got!r:.80}, where the frame marks the value as absent", Weight.WARN)
    else:
        yield unequal(path, None, got)


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= sys.float_info.max
