"""A library under test."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import cached_property

from gridproof.accuracy.claims import check_id
from gridproof.accuracy.duration import duration_estimate, planned
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.estimating import EstimatorBench
from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.core.text import printable
from gridproof.core.verdicts import not_measured
from gridproof.library.estimator import ESTIMATE, AdapterEstimator
from gridproof.library.library import Library
from gridproof.library.profile import AdapterProfile
from gridproof.links.adapter import AdapterProcess
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof.targets.templates import quoted
from gridproof_reference.phasor.classes import LATENCY


class AdapterBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, AdapterProfile)
        self.profile = target.profile
        self.adapter = AdapterProcess(self._command(target), target.folder, self.profile.timeout_s)
        self._known_ops = [f"{each.name}.{op}" for each in target.registry.libraries.values() for op in each.ops]
        self._library = Library(self, self.adapter, self.profile.edition)
        self._accuracy = Accuracy(self.profile.claims, self._ready_signal_bench, lambda: self.evidence)

    def accuracy(self) -> Accuracy:
        return self._accuracy

    def duration_estimate(self, check_ids: Collection[str]) -> str:
        points = planned(self.profile.claims, self._signal_bench.settings, set(check_ids) - {check_id(LATENCY)})
        return duration_estimate(points, self._signal_bench.pace)

    def library(self) -> Library:
        if self.lost:
            raise DeviceLost(self.lost)
        if not self.adapter.hello.ops.intersection(self._known_ops):
            raise DeviceLost(f"the adapter lists none of the ops that can be tested: {', '.join(self._known_ops)}")
        return self._library

    wwvb_receiver = irigb_receiver = library

    def close(self) -> None:
        self.adapter.close()

    def describe(self) -> Device:
        hello, claimed = self.adapter.greeting, self.profile.claims.in_words()
        said = {"Library": hello.name, "Version": hello.version, "Ops": ", ".join(sorted(hello.ops))} if hello else {}
        return Device(
            name=self.name,
            target=self.target,
            emulated=self.profile.emulated,
            identity={key: printable(value[:1000]) for key, value in said.items()},
            scope={"Edition": self.profile.edition or "all", **({"Accuracy claimed": claimed} if claimed else {})},
            conclusions=self._accuracy.conclusions(),
            causes=self._accuracy.causes(),
        )

    def _command(self, target: Target) -> list[str]:
        return self.profile.command

    @cached_property
    def _signal_bench(self) -> EstimatorBench:
        claims, edition = self.profile.claims, self.profile.edition or ""
        settings = claims.settings(claims.nominal_hz or [60, 50], 2005 if "2005" in edition else 2011)
        return EstimatorBench(AdapterEstimator(self.adapter), settings, self.profile.sample_hz)

    def _ready_signal_bench(self) -> EstimatorBench:
        if self.lost:
            raise DeviceLost(self.lost)
        if ESTIMATE not in self.adapter.hello.ops:
            not_measured(f"{self.profile.claims.in_words()} is claimed, but the adapter does not list {ESTIMATE}")
        return self._signal_bench


def template(bench: AdapterBench) -> Iterator[str]:
    """The part of a profile template that is an adapter's own."""
    ops, edition = bench.adapter.hello.ops, bench.profile.edition
    yield "# The command runs in this file's folder."
    yield f"edition = {quoted(edition)}" if edition else '# edition = "2011"  # Left out: every edition is tested.'
    if ESTIMATE in ops:
        yield '\n[claims]  # Accuracy is tested once a level or a class is claimed.\n# level = 1\n# class = "M"'
        yield "# nominal_hz = [60]\n# rates = [30]"
