"""What one test measured at every setting, and the verdict that follows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from gridproof.accuracy.measurements import Measurement, worst_of
from gridproof.accuracy.signal_bench import Observation, Sample, TaggedFrame
from gridproof.core.evidence import Evidence
from gridproof.core.record import AccuracyPoint, Margin, Outcome, Plot, Series
from gridproof.core.text import counted
from gridproof.core.verdicts import fail, not_measured, warn
from gridproof_reference.phasor.plans import AccuracyClass, Test


@dataclass
class Run:
    test: Test
    accuracy_class: AccuracyClass
    measurements: list[Measurement] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    missing: dict[str, str] = field(default_factory=dict)
    """Why, by where."""
    retried: list[Measurement] = field(default_factory=list)
    """Values over a limit that were not there when the signal was given longer."""
    warnings: list[str] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    """The reports that were judged, for the diagnosis."""
    miswired: Observation | None = None
    """The reports of the rated signal, if they kept the test from being made."""
    signals: int = 0
    frames: int = 0

    def keep(self, sample: Sample) -> None:
        self.samples.append(sample)
        self.signals += 1
        self.frames += len(sample.seen.seconds)

    @property
    def title(self) -> str:
        return f"{'class' if isinstance(self.accuracy_class, str) else 'level'} {self.accuracy_class}"

    @property
    def failures(self) -> list[Measurement]:
        return [measurement for measurement in self.measurements if measurement.outcome == "fail"]

    @property
    def undecided(self) -> list[Measurement]:
        return [measurement for measurement in self.measurements if measurement.outcome == "undecided"]

    @property
    def passed(self) -> bool:
        return bool(self.measurements) and not (self.missing or self.failures or self.undecided)

    @property
    def retries(self) -> str:
        count = counted(len(self.retried), "value")
        return f"{count} over the limit at first, and not after longer settling: {worst_of(self.retried)}"

    @property
    def gaps(self) -> list[str]:
        return [f"not measured for {where}: {why}" for where, why in self.missing.items()]

    def conclude(self, evidence: Evidence, also: Iterable[str] = ()) -> None:
        """Ends the check, unless it passes."""
        if not self.measurements:
            not_measured(next(iter(self.missing.values())))
        self._attach(evidence)
        extent = f"{counted(self.signals, 'signal')}, {self.frames} frames"
        evidence.details += [*also, *self.gaps, *(f"seen once: {each}" for each in self.retried)]
        if failures := self.failures:
            worst, *others = map(str, _worst_of_each(failures))
            count = f"{len(failures)} of {len(self.measurements)} values failed"
            fail(f"{worst}; {count}", [*others, f"measured on {extent}"])
        if self.missing:
            not_measured(f"measured only in part: {next(iter(self.missing.values()))}")
        if undecided := self.undecided:
            near = worst_of(undecided)
            bounds = f"between {near.amount(max(near.least, 0))} and {near.amount(near.most)}"
            not_measured(f"too near the limit to decide, being {bounds}: {near}")
        summary = f"at worst, {worst_of(self.measurements)}; {extent}"
        if self.retried:
            advice = "if the device is only slow to settle, raise source.settle_s"
            warn(f"{self.retries}; {advice}", [f"with those measured again, {summary}", *self.warnings])
        if self.warnings:
            warn(self.warnings[0], [summary, *self.warnings[1:]])
        evidence.observed(summary)

    def _attach(self, evidence: Evidence) -> None:
        evidence.plots += [*self._sweep_plots(), *self.plots]
        judged = [*self.measurements, *self.retried]
        evidence.margins += [
            Margin(
                quantity=each.quantity.label,
                unit=each.quantity.unit,
                worst=finite(each.value),
                limit=each.limit,
                where=f"{each.where}, {each.setting}",
                parts=each.parts,
            )
            for each in _worst_of_each(judged)
        ]
        evidence.points += [self._point(each, each.outcome) for each in self.measurements]
        evidence.points += [self._point(each, "seen once") for each in self.retried]
        for each in _worst_of_each(self.failures) or [worst_of(judged)]:
            if each.frame:
                about = f"the worst {each.quantity.label} for {each.where}, {each.setting}"
                show_frame(evidence, about, each.frame, each.offset)

    def _point(self, measurement: Measurement, outcome: Outcome) -> AccuracyPoint:
        return AccuracyPoint(
            quantity=measurement.quantity.label,
            unit=measurement.quantity.unit,
            value=finite(measurement.value),
            limit=measurement.limit,
            outcome=outcome,
            claim=self.title,
            nominal_hz=measurement.setting.nominal_hz,
            frames_per_s=measurement.setting.frames_per_s,
            where=measurement.where,
            x=measurement.x,
            parts=measurement.parts,
        )

    def _sweep_plots(self) -> Iterator[Plot]:
        swept = [measurement for measurement in self.measurements if measurement.x is not None]
        for quantity in dict.fromkeys(measurement.quantity for measurement in swept):
            own = [measurement for measurement in swept if measurement.quantity == quantity]
            one_limit = len({measurement.limit for measurement in own}) == 1
            one_setting = len({measurement.setting for measurement in own}) == 1
            lines: dict[str, dict[float, float]] = {}
            for each in own:
                line = lines.setdefault((one_setting and each.series) or str(each.setting), {})
                line[each.x or 0] = max(line.get(each.x or 0, 0), each.value if one_limit else 100 * each.share)
            yield Plot(
                title=f"{quantity.label[0].upper()}{quantity.label[1:]} against {self.test.quantity}, {self.title}",
                x_label=f"{self.test.quantity} ({self.test.unit})",
                y_label=f"{quantity.label} ({quantity.unit if one_limit else '% of its limit'})",
                series=[line_of(label, *zip(*sorted(line.items()), strict=True)) for label, line in lines.items()],
                limit=own[0].limit if one_limit else 100,
            )


def show_frame(evidence: Evidence, about: str, frame: TaggedFrame, offset: int | None) -> None:
    if frame.data:
        evidence.show(f"the frame with {about}", frame.data, field=offset)
    else:
        tag = f"{datetime.fromtimestamp(frame.soc, UTC):%F %T} UTC + {frame.fraction_s:.6f} s"
        evidence.show_event(f"the frame with {about} is tagged {tag} in the recording")


def _worst_of_each(measurements: list[Measurement]) -> list[Measurement]:
    """For each quantity, the nearest to its limit first."""
    quantities = dict.fromkeys(measurement.quantity for measurement in measurements)
    worst = [
        worst_of(measurement for measurement in measurements if measurement.quantity == each) for each in quantities
    ]
    return sorted(worst, key=lambda measurement: -measurement.share)


def line_of(label: str, x: Iterable[float], y: Iterable[float]) -> Series:
    return Series(label=label, x=[round(each, 6) for each in x], y=list(map(finite, y)))


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
