"""A PMU on the bench, and the fixtures through which checks reach it."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

from gridproof.accuracy.checkpoint import SUFFIX, Checkpoint, saved_points
from gridproof.accuracy.claims import check_id
from gridproof.accuracy.duration import duration_estimate, planned, refusals
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.instruments.scpi import require_pyvisa
from gridproof.accuracy.sampling import carried
from gridproof.core.catalogue import Check
from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.formats.c37118.clauses import clause_in
from gridproof.formats.c37118.pmu import observation, prerequisites
from gridproof.formats.c37118.pmu.agreement import Agreement
from gridproof.formats.c37118.pmu.attachments import Attachments, attach, sv_source
from gridproof.formats.c37118.pmu.contact import learn_config, make_contact
from gridproof.formats.c37118.pmu.control import NO_CONTROL, Control, setting_of
from gridproof.formats.c37118.pmu.frame_link import FrameLink
from gridproof.formats.c37118.pmu.identity import identity_of
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.formats.c37118.pmu.reference import ReferencePmu
from gridproof.formats.c37118.pmu.reference_bench import ManualReferenceBench, ReferenceBench
from gridproof.formats.c37118.pmu.scenarios import Scenarios
from gridproof.formats.c37118.pmu.scopes import flagged_blocks, samples
from gridproof.formats.c37118.pmu.session import NO_CONFIG
from gridproof.formats.c37118.pmu.signal_bench import LiveSignalBench, ManualSignalBench
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.formats.c37118.pmu.sv_bench import SvSignalBench, allowing_for_lateness
from gridproof.formats.c37118.pmu.timekeeping import Timekeeping
from gridproof.formats.c37118.pmu.undoing import undoers
from gridproof.links.base import LinkClosed
from gridproof.links.transcript import Ports
from gridproof.links.urls import DIAL_IN
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof_reference.c37118 import Config2Frame, decode
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE
from gridproof_reference.dissection import FrameField
from gridproof_reference.phasor.classes import LATENCY

PORTS = Ports(tcp=4712, udp=4713)


class PmuBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, PmuProfile)
        self.profile = target.profile
        self._folder = target.folder
        self._given_config = read_config_file(target)
        if self.profile.url.startswith(DIAL_IN):
            self.last_checks.add("c37118.command.reconnection")
        if (source := self.profile.source).name:
            self.shares.add(source.name)
        elif source.command or source.manual:
            self.shares.add((self.profile.worker, *(source.command or ["an operator"])))
        if self.profile.reference:
            self.shares.add((self.profile.worker, self.profile.reference.url.partition("?")[0]))
        self._driver = source.new_driver()
        if self._driver:
            require_pyvisa()
            self._driver.record_changes_in(self.pending)
            self.shares.update((self.profile.worker, address) for address in source.address)
        self._sv = sv_source(self.profile, owned=target.owned)
        if self._sv:
            self.resources.callback(self._sv.close)
            self.shares.add((self.profile.worker, self._sv.keys.interface))
        self.pending.undoers |= undoers(lambda: self._attached)
        self._pmu: Pmu | None = None
        self._reached = self._configured = False
        self._observed: bool | None = None
        self._scenarios: Scenarios | None = None
        self._timekeeping: Timekeeping | None = None
        self._agreement: Agreement | None = None
        self._signal_bench: LiveSignalBench | None = None
        self._accuracy = Accuracy(self.profile.claims, self._ready_signal_bench, lambda: self.evidence)
        resume = self.profile.resume
        self._earlier_points = saved_points(Path(resume), self.profile.url) if resume else None

    @cached_property
    def _attached(self) -> Attachments:
        return attach(self.name, self.profile, self._folder, self._driver or self._sv)

    @cached_property
    def _reference(self) -> ReferencePmu | None:
        given, link = self.profile.reference, self._attached.reference
        if given is None or link is None:
            return None
        reference = ReferencePmu(given, self.profile, self.transcript.tap(link, PORTS), self._attached.clock)
        self.resources.callback(reference.close)
        return reference

    def reached_pmu(self) -> Pmu:
        """A device that has shown itself, though perhaps with no CFG-2."""
        if self.lost:
            raise DeviceLost(self.lost)
        if self._pmu is None:
            profile, raw = self.profile, self.transcript.tap(self._attached.link, PORTS)
            audit = StreamAudit(profile.edition, profile.idcode, lossy=raw.lossy)
            if self._given_config:
                audit.use_config(self._given_config)
            link = FrameLink(raw, self._attached.clock, audit, lambda: self.evidence)
            self.resources.callback(raw.release)
            self.resources.callback(link.close)
            self._pmu = Pmu(link, profile)
        if not self._reached:
            make_contact(self._pmu)
            self._reached = True
            self._configured = learn_config(self._pmu)
        return self._pmu

    def pmu(self) -> Pmu:
        """A device that is answering now, and whose configuration is known."""
        pmu = self.reached_pmu()
        if not self._configured:
            not_measured(NO_CONFIG, blocked_by=prerequisites.OF_CONFIG)
        # A PMU with no input may flag all that it sends, so the protocol's checks have the rated signal too.
        if self._sv and self._sv.start(setting_of(pmu.config).nominal_hz or 60, pmu.keep_reading):
            pmu.pass_time(self._sv.keys.recovery_s)
        with pmu.excusing_reconnection():
            pmu.confirm_alive()
        pmu.link.disturb()
        self.evidence.restart_log()
        return pmu

    def timekeeping(self) -> Timekeeping:
        pmu, source = self.pmu(), self._attached.source or self.profile.source
        self._timekeeping = self._timekeeping or Timekeeping(pmu, source.host_clock_uncertainty_s)
        return self._timekeeping

    def clock_offset(self) -> Timekeeping:
        return self.timekeeping()

    def scenarios(self) -> Scenarios:
        if not self.lost and self._attached.control is None:
            not_measured(NO_CONTROL, needed=False)
        pmu = self.pmu()
        self._scenarios = self._scenarios or Scenarios(
            Control(pmu, self._attached.control, self.pending), self.profile.nominals_hz
        )
        return self._scenarios

    def agreement(self) -> Agreement:
        if self.profile.reference is None:
            not_applicable("the profile has no [reference]")
        pmu, reference = self.pmu(), self._reference
        if reference is None or self._attached.source:
            not_applicable("there is a source, so accuracy itself can be measured")
        self._agreement = Agreement(pmu, reference)
        return self._agreement

    def accuracy(self) -> Accuracy:
        return self._accuracy

    def duration_estimate(self, check_ids: Collection[str]) -> str:
        source = self.profile.source
        if not source.driven:
            return ""
        if source.host_clock_uncertainty_s is None:
            check_ids = set(check_ids) - {check_id(LATENCY)}
        return self._plan_length(check_ids)

    def _plan_length(self, check_ids: Collection[str]) -> str:
        profile, source = self.profile, self.profile.source
        settings = profile.claims.settings(profile.nominals_hz or [60], profile.edition)
        points = planned(profile.claims, settings, check_ids)
        if sv := source.published:
            points = [each for each in points if carried([each[0]], sv.rate_at(each[1].nominal_hz).sample_hz)]
        length = duration_estimate([each for each in points if each[0].by_hand or not source.manual], source.pace)
        return length + refusals(profile.claims, settings, check_ids, self._driver.refusal) if self._driver else length

    def traffic(self) -> Traffic:
        if self._observed is None:
            self._observed = False
            self._observe()
        if self._pmu is None or not self._reached:
            raise DeviceLost(self.lost)
        link = self._pmu.link
        link.audit.flush()
        unseen = observation.unseen_verdicts(link, observed=self._observed)
        examples = samples(link.latest, link.newest_data)
        traffic = Traffic(link.audit.ledger, self.profile.edition, self.evidence, unseen, examples)
        return allowing_for_lateness(traffic, self._sv) if self._sv else traffic

    def after_check(self) -> None:
        if self._pmu and self._pmu.link.is_open and self._pmu.streaming:
            with contextlib.suppress(LinkClosed):
                self._pmu.stop()

    def clause_of(self, check: Check) -> str:
        return clause_in(self.profile.edition, check)

    def dissect(self, data: bytes) -> list[FrameField]:
        return dissect(data, self._pmu.link.audit.config if self._pmu else None)

    def describe(self) -> Device:
        profile, claims = self.profile, self.profile.claims
        identity = identity_of(self._pmu.link.latest) if self._pmu else {}
        scope = {
            "Standard": "IEEE C37.118-2005" if profile.edition == 2005 else "IEEE C37.118.2-2011",
            "Accuracy claimed": claims.in_words() or "none",
        }
        if self._pmu:
            scope["Link"] = self._pmu.link.raw.description
            scope["Signal source"] = self._attached.source.description if self._attached.source else "none"
            if self._reference:
                scope["Reference PMU"] = self._reference.description
            scope["Control of its state"] = "yes" if self._attached.control else "none"
        return Device(
            name=self.name,
            target=self.target,
            emulated=profile.emulated,
            identity=identity,
            headline="agrees with the reference" if self._agreement and self._agreement.conclusions else "",
            scope=scope | self.transcript.scope(),
            conclusions=self._accuracy.conclusions() | self._stream_conclusions(),
            causes=self._accuracy.causes() + (self._agreement.causes if self._agreement else []),
        )

    def _stream_conclusions(self) -> dict[str, str]:
        if self._pmu is None:
            return {}
        clock = self._timekeeping.conclusions if self._timekeeping else {}
        agreement = self._agreement.conclusions if self._agreement else {}
        return agreement | clock | flagged_blocks(self._pmu.link.audit) | self._pmu.link.setbacks.conclusions()

    def _observe(self) -> None:
        """What was seen before a device was lost is still judged."""
        try:
            with contextlib.suppress(Concluded):
                observation.observe_all(self.pmu(), self.profile.observe_s)
                self._observed = True
                if self._sv and self._pmu:
                    self._sv.ask(self._pmu.keep_reading)
        except DeviceLost as lost:
            self.lost = str(lost)
        except LinkClosed as closed:
            self.lost = f"{closed} while it was being observed"

    def _ready_signal_bench(self) -> LiveSignalBench:
        profile, pmu, source = self.profile, self.pmu(), self._attached.source
        if source is None:
            lacking = "the profile has no [source] of test signals"
            if profile.source.sv:
                lacking = "[source.sv] names no `interface` on which to publish the test signals"
            not_measured(f"{profile.claims.in_words()} is claimed, but {lacking}")
        if self._signal_bench is None:
            if driver := source.driver:
                driver.check_config(source.channels, pmu.config)
            nominals_hz = profile.nominals_hz or [setting_of(pmu.config).nominal_hz or 60]
            settings = profile.claims.settings(nominals_hz, profile.edition)
            # An operator can set the rate too.
            control = Control(
                pmu, self._attached.control or (source.actuator if profile.source.manual else None), self.pending
            )
            parts, manual = (control, source, settings, self._checkpoint(pmu)), profile.source.manual
            if reference := self._reference:
                with_reference = ManualReferenceBench if manual else ReferenceBench
                self._signal_bench = with_reference(*parts, reference)
            elif self._sv:
                self._signal_bench = SvSignalBench(*parts, self._sv)
            else:
                self._signal_bench = ManualSignalBench(*parts) if manual else LiveSignalBench(*parts)
        return self._signal_bench

    def _checkpoint(self, pmu: Pmu) -> Checkpoint:
        identity, source = identity_of(pmu.link.latest), self.profile.source
        bench = {key: identity.get(key) for key in ("Station", "IDCODE", "FORMAT", "Phasors", "Service class")}
        wiring = {
            "[[channels]]": [each.model_dump() for each in self.profile.channels],
            "[source]'s times": source.pace,
            "[source]": source.model_dump(include={"name", "command", "manual", "uncertainty_percent"}),
            "[reference]": [self.profile.reference and self.profile.reference.model_dump()],
            "[source]'s driver": source.model_dump(include={"driver", "address", "outputs", "delay_s"}),
            "[source.sv]": [source.sv and source.sv.model_dump(include={"rate", "volts", "amperes"})],
            "the class claimed": [self.profile.claims.performance_class],
        }
        saves = self.out_stem and self._attached.clock.real_time
        path = Path(f"{self.out_stem}{SUFFIX}") if saves else None
        return Checkpoint(path, self.profile.url, {**bench, **wiring}, self._earlier_points)


def read_config_file(target: Target) -> Config2Frame | None:
    profile = target.profile
    assert isinstance(profile, PmuProfile)
    if not profile.config_file:
        return None
    path = target.folder / profile.config_file
    try:
        with path.open("rb") as file:
            frame, findings = decode(file.read(MAX_FRAME_SIZE + 1))
    except OSError as error:
        raise UsageError(f"{target.text}: config_file: {path}: {error.strerror}") from None
    if not isinstance(frame, Config2Frame):
        cause = f" ({findings[0]})" if findings else ""
        raise UsageError(f"{target.text}: config_file: {path} is not the bytes of one CFG-2 frame{cause}")
    return frame
