"""Every limit on accuracy, with where it came from."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from gridproof_reference.phasor.plans import AccuracyClass

LEVEL_TVE_PERCENT = 1.0
"""C37.118-2005 Table 3, for both levels."""
TEST_ACCURACY_RATIO = 4
EDITION = (
    "those of IEEE C37.118.1-2011 as amended by C37.118.1a-2014, which IEC/IEEE 60255-118-1:2018 keeps; "
    "second-hand, from NIST's published tables. The unamended 2011 text is stricter"
)


class Quantity(NamedTuple):
    key: str
    """As in a profile's [limits]."""
    label: str
    unit: str


TVE = Quantity("tve_percent", "TVE", "%")
FE = Quantity("fe_hz", "frequency error", "Hz")
RFE = Quantity("rfe_hz_s", "ROCOF error", "Hz/s")
TVE_RESPONSE = Quantity("tve_response_s", "TVE response time", "s")
FE_RESPONSE = Quantity("fe_response_s", "frequency response time", "s")
RFE_RESPONSE = Quantity("rfe_response_s", "ROCOF response time", "s")
DELAY = Quantity("delay_s", "delay", "s")
OVERSHOOT = Quantity("overshoot_percent", "overshoot", "% of the step")
# Table 9 has one limit for the four.
UNDERSHOOT = OVERSHOOT._replace(label="undershoot")
OVERSHOOT_BEFORE = OVERSHOOT._replace(label="overshoot before the step")
UNDERSHOOT_BEFORE = OVERSHOOT._replace(label="undershoot before the step")
SWINGS = (OVERSHOOT_BEFORE, UNDERSHOOT_BEFORE, OVERSHOOT, UNDERSHOOT)
LATENCY = Quantity("latency_s", "reporting latency", "s")

_Value = float | Callable[[int, float], float] | None
"""A function is given the nominal frequency and the reporting rate."""


class Row(NamedTuple):
    tests: tuple[str, ...]
    quantity: Quantity
    p: _Value
    m: _Value
    provenance: str


def top_modulation_hz(accuracy_class: AccuracyClass, rate: float) -> float:
    return min(rate / 10, 2) if accuracy_class == "P" else min(rate / 5, 5)


def _modulated(accuracy_class: AccuracyClass, at_rates: tuple[float, ...], formula: Callable[[float], float]) -> _Value:
    """NIST rounds the formula at 10, 12, 15, 20, and 25 frames/s and up."""
    rounded = dict[float, float](zip((10, 12, 15, 20, 25), at_rates, strict=True))
    return lambda f0, fs: rounded.get(min(fs, 25)) or formula(top_modulation_hz(accuracy_class, fs))


def _peak_rfe(top_hz: float) -> float:
    return 0.18 * math.pi * top_hz**2


_BOTH = "NIST's tables, and a public test suite for the 2018 edition"
_NIST = "NIST's tables alone"
_FLOORED = f"{_BOTH}; the floor for rates above nominal is from the suite alone"
_MODULATIONS = ("amplitude-modulation", "phase-modulation")
_STEPS = ("magnitude-step", "phase-step")

# fmt: off
TABLE = (
    Row(("frequency", "magnitude", "phase-angle", "ramp"), TVE, 1, 1, _BOTH),
    Row(("frequency",), FE, 0.005, 0.005, _BOTH),
    Row(("frequency",), RFE, 0.4, 0.1, _BOTH),
    Row(("harmonics",), TVE, 1, 1, f"{_BOTH}; for M, {_NIST}"),
    Row(("harmonics",), FE, 0.005, lambda f0, fs: 0.025 if fs > 20 else 0.005, _BOTH),
    Row(("harmonics",), RFE, 0.4, None, f"{_BOTH}; for M, {_NIST}"),
    Row(("out-of-band",), TVE, None, 1.3, _BOTH),
    Row(("out-of-band",), FE, None, 0.01, _BOTH),
    Row(_MODULATIONS, TVE, 3, 3, _BOTH),
    Row(_MODULATIONS, FE, _modulated("P", (0.03, 0.04, 0.05, 0.06, 0.06), lambda top_hz: 0.03 * top_hz),
                          _modulated("M", (0.12, 0.14, 0.18, 0.24, 0.30), lambda top_hz: 0.06 * top_hz), _BOTH),
    Row(_MODULATIONS, RFE, _modulated("P", (0.6, 0.8, 1.3, 2.3, 2.3), _peak_rfe),
                           _modulated("M", (2.3, 3.3, 5.1, 9.0, 14), _peak_rfe), _BOTH),
    Row(("ramp",), FE, 0.01, 0.01, _BOTH),
    Row(("ramp",), RFE, 0.4, 0.2, _BOTH),
    Row(_STEPS, TVE_RESPONSE, lambda f0, fs: 2 / f0, lambda f0, fs: 7 / min(fs, f0), _FLOORED),
    Row(_STEPS, FE_RESPONSE, lambda f0, fs: 4.5 / f0, lambda f0, fs: 14 / min(fs, f0), _FLOORED),
    Row(_STEPS, RFE_RESPONSE, lambda f0, fs: 6 / f0, lambda f0, fs: 14 / min(fs, f0), _FLOORED),
    Row(_STEPS, DELAY, lambda f0, fs: 1 / (4 * fs), lambda f0, fs: 1 / (4 * fs), _BOTH),
    *(Row(_STEPS, swing, 5, 10, _BOTH) for swing in SWINGS),
    Row(("latency",), LATENCY, lambda f0, fs: 2 / fs, lambda f0, fs: 7 / min(fs, f0),
        f"{_NIST}, and for P 5.5.9; M's floor for rates above nominal is unconfirmed, and in the device's favour"),
)
# fmt: on
ROWS = {(f"class.{test}", row.quantity): row for row in TABLE for test in row.tests}


def limit_of(
    test: str, quantity: Quantity, accuracy_class: AccuracyClass, nominal_hz: int, rate: float
) -> float | None:
    """None where the test sets none."""
    if accuracy_class in (0, 1):
        return LEVEL_TVE_PERCENT if quantity is TVE else None
    row = ROWS.get((test, quantity))
    value = row and (row.p if accuracy_class == "P" else row.m)
    return value(nominal_hz, rate) if callable(value) else value or None
