"""The emulated PMU's settings, and the configuration frames that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from gridproof_reference.c37118 import (
    AnalogChannel,
    AnalogChannel3,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    DigitalWord,
    Format,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
)
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.phasor.class_estimators import M_CLASS, M_FILTERS, P_CLASS
from gridproof_reference.phasor.estimators import BLOCK, SAMPLES_PER_CYCLE, Estimator, TrackingEstimator
from gridproof_reference.phasor.signals import Component

STATION = "GRIDPROOF EMUL"
EstimatorName = Literal["tracking", "P", "M"]
ESTIMATORS: dict[EstimatorName, tuple[Estimator, str]] = {
    "tracking": (TrackingEstimator(), "a frequency-tracking DFT with a Hann window of six reporting periods"),
    "P": (P_CLASS, "the reference estimator of class P"),
    "M": (M_CLASS, "the reference estimator of class M"),
}


@dataclass(frozen=True)
class Input:
    name: str
    measures: Component
    rated: float
    is_current: bool = False

    @property
    def factor(self) -> int:
        """PHUNIT: rated is 20 000 counts of a voltage, and 10 000 of a current, which may reach twice that."""
        return round(self.rated * (10 if self.is_current else 5))


INPUTS = (
    Input("VA", "A", 134_000.0),
    Input("VB", "B", 134_000.0),
    Input("VC", "C", 134_000.0),
    Input("V1", "positive", 134_000.0),
    Input("I1", "positive", 500.0, is_current=True),
)
_COMPONENT_CODES = {"positive": 1, "A": 4, "B": 5, "C": 6}
_ANALOGS = ("MW", "MVAR")
_DIGITALS = (DigitalWord(tuple(f"INPUT {bit}" for bit in range(16))),)


@dataclass(frozen=True)
class Settings:
    idcode: int = 1
    edition: Edition = 2011
    nominal_hz: int = 60
    rate: int = 30
    format: int = Format.DEFINED
    analog_count: int = 1
    cfgcnt: int = 0
    estimator: EstimatorName = "tracking"

    @property
    def refusal(self) -> str:
        """Why the emulator cannot work so, if it cannot."""
        nominal_hz, rate = self.nominal_hz, self.rate
        divides = -0x7FFF <= rate < 0 or (rate > 0 and nominal_hz * SAMPLES_PER_CYCLE // BLOCK % rate == 0)
        able = nominal_hz in (50, 60) and divides and (self.estimator != "M" or (nominal_hz, rate) in M_FILTERS)
        return "" if able else f"the emulator cannot report {rate} frames/s at {nominal_hz} Hz"

    @property
    def header_text(self) -> str:
        return f"Gridproof's emulated PMU: {ESTIMATORS[self.estimator][1]}."

    @property
    def period_s(self) -> float:
        return self.cfg2.period_s

    @cached_property
    def cfg1(self) -> Config1Frame:
        return Config1Frame(idcode=self.idcode, pmus=(self._pmu(len(_ANALOGS)),), data_rate=self.rate)

    @cached_property
    def cfg2(self) -> Config2Frame:
        return Config2Frame(idcode=self.idcode, pmus=(self._pmu(self.analog_count),), data_rate=self.rate)

    @cached_property
    def cfg3(self) -> Config3Frame:
        window_us = round(ESTIMATORS[self.estimator][0].window_s(self.nominal_hz, self.period_s) * 1e6)
        phasors = tuple(
            PhasorChannel3(
                each.name,
                kind=each.is_current << 3 | _COMPONENT_CODES[each.measures],
                scale=1.0 if self.format & Format.FLOAT_PHASORS else each.factor * 1e-5,
            )
            for each in INPUTS
        )
        pmu = PmuConfig3(
            station=STATION,
            idcode=self.idcode,
            format=self.format,
            phasors=phasors,
            analogs=tuple(map(AnalogChannel3, _ANALOGS[: self.analog_count])),
            digitals=_DIGITALS,
            svc_class="P" if self.estimator == "P" else "M",
            window_us=window_us,
            group_delay_us=window_us // 2,
            fnom=int(self.nominal_hz == 50),
            cfgcnt=self.cfgcnt,
        )
        return Config3Frame(idcode=self.idcode, pmus=(pmu,), data_rate=self.rate)

    def _pmu(self, analog_count: int) -> PmuConfig:
        return PmuConfig(
            station=STATION,
            idcode=self.idcode,
            format=self.format,
            phasors=tuple(PhasorChannel(each.name, int(each.is_current), each.factor) for each in INPUTS),
            analogs=tuple(AnalogChannel(name, kind=1) for name in _ANALOGS[:analog_count]),
            digitals=_DIGITALS,
            fnom=int(self.nominal_hz == 50),
            cfgcnt=self.cfgcnt,
        )
