"""A PMU on the bench, and the fixtures through which checks reach it."""

from __future__ import annotations

import contextlib
from functools import cached_property

from gridproof.accuracy.rig import Setting
from gridproof.accuracy.steady import SteadyState
from gridproof.bench import Bench
from gridproof.errors import DeviceLost, UsageError
from gridproof.links.base import LinkClosed
from gridproof.links.transcript import Ports
from gridproof.pmu import survey
from gridproof.pmu.attachments import Attachments, attach
from gridproof.pmu.contact import learn_config, make_contact
from gridproof.pmu.control import NO_CONTROL, Control, setting_of
from gridproof.pmu.identity import identity_of, is_our_emulator
from gridproof.pmu.profile import PmuProfile
from gridproof.pmu.rig import LiveRig
from gridproof.pmu.scenarios import Scenarios
from gridproof.pmu.scopes import samples
from gridproof.pmu.session import NO_CONFIG
from gridproof.pmu.stream import Pmu
from gridproof.pmu.wire import Wire
from gridproof.profile import EMULATOR_SCHEME, Target
from gridproof.report.record import Device
from gridproof.traffic import Traffic
from gridproof.verdicts import Concluded, not_applicable, not_measured
from gridproof_reference.c37118 import Config2Frame, decode
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, REQUIRED_RATES

PORTS = Ports(tcp=4712, udp=4713)


class PmuBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, PmuProfile)
        self.profile = target.profile
        self._folder = target.folder
        self._given_config = self._read_config_file()
        self._pmu: Pmu | None = None
        self._reached = self._configured = False
        self._surveyed: bool | None = None
        self._scenarios: Scenarios | None = None
        self._accuracy: SteadyState | None = None

    @cached_property
    def _attached(self) -> Attachments:
        return attach(self.profile, self._folder, self.resources)

    def reached_pmu(self) -> Pmu:
        """A device that has shown itself, though perhaps with no CFG-2."""
        if self.lost:
            raise DeviceLost(self.lost)
        if self._pmu is None:
            profile, link = self.profile, self.transcript.tap(self._attached.link, PORTS)
            audit = StreamAudit(profile.edition, profile.idcode, lossy=link.lossy)
            if self._given_config:
                audit.use_config(self._given_config)
            wire = Wire(link, self._attached.clock, audit, lambda: self.evidence)
            self.resources.callback(wire.close)
            self._pmu = Pmu(wire, profile)
        if not self._reached:
            make_contact(self._pmu)
            self._reached = True
            self._configured = learn_config(self._pmu)
        return self._pmu

    def pmu(self) -> Pmu:
        """A device that is answering now, and whose configuration is known."""
        pmu = self.reached_pmu()
        if not self._configured:
            not_measured(NO_CONFIG)
        pmu.confirm_alive()
        pmu.wire.disturb()
        return pmu

    def scenarios(self) -> Scenarios:
        if not self.lost and self._attached.control is None:
            not_measured(NO_CONTROL, needed=False)
        pmu = self.pmu()
        self._scenarios = self._scenarios or Scenarios(Control(pmu, self._attached.control), self._attached.nominals_hz)
        return self._scenarios

    def accuracy(self) -> SteadyState:
        profile, attached = self.profile, self._attached
        if profile.claims.level is None:
            not_applicable("no compliance level is claimed (see --level)")
        pmu = self.pmu()
        if attached.source is None:
            not_measured(f"level {profile.claims.level} is claimed, but the profile has no [source] of test signals")
        if self._accuracy is None:
            settle_s, measure_s = (profile.source.settle_s, profile.source.measure_s) if profile.source else (None, 1.0)
            rig = LiveRig(Control(pmu, attached.control), attached.source, attached.channels, settle_s, measure_s)
            self._accuracy = SteadyState(rig, profile.claims.level, self._claimed_settings(pmu), lambda: self.evidence)
        return self._accuracy

    def traffic(self) -> Traffic:
        if self._surveyed is None:
            self._surveyed = False
            self._survey()
        if self._pmu is None or not self._reached:
            raise DeviceLost(self.lost)
        wire = self._pmu.wire
        wire.audit.flush()
        unseen = survey.unseen_verdicts(wire, surveyed=self._surveyed)
        return Traffic(
            wire.audit.ledger, self.profile.edition, self.evidence, unseen, samples(wire.latest, wire.newest_data)
        )

    def restart_emulator(self) -> bool:
        control = self._attached.control if self.profile.url.startswith(EMULATOR_SCHEME) else None
        return control is not None and control({"action": "restart"}, lambda: None) is not None

    def after_check(self) -> None:
        if self._pmu and self._pmu.wire.is_open and self._pmu.streaming:
            with contextlib.suppress(LinkClosed):
                self._pmu.stop()

    def describe(self) -> Device:
        profile, claims = self.profile, self.profile.claims
        identity = identity_of(self._pmu.wire.latest) if self._pmu else {}
        scope = {
            "Standard": "IEEE C37.118-2005" if profile.edition == 2005 else "IEEE C37.118.2-2011",
            "Accuracy claimed": "none" if claims.level is None else f"level {claims.level} of C37.118-2005",
        }
        if self._pmu:
            scope["Link"] = self._pmu.wire.link.description
            scope["Signal source"] = self._attached.source.description if self._attached.source else "none"
            scope["Control of its state"] = "yes" if self._attached.control else "none"
        conclusions = {} if claims.level is None else {"Level reached": "not established: accuracy was not measured"}
        return Device(
            name=self.name,
            target=self.target,
            emulated=profile.emulated or profile.url.startswith(EMULATOR_SCHEME) or is_our_emulator(identity),
            identity=identity,
            scope=scope | self.transcript.scope(),
            conclusions=self._accuracy.conclusions() if self._accuracy else conclusions,
        )

    def _survey(self) -> None:
        """What was seen before a device was lost is still judged."""
        try:
            with contextlib.suppress(Concluded):
                survey.survey(self.pmu(), self.profile.observe_s)
                self._surveyed = True
        except DeviceLost as lost:
            self.lost = str(lost)
        except LinkClosed as closed:
            self.lost = f"{closed} while it was being observed"

    def _claimed_settings(self, pmu: Pmu) -> list[Setting]:
        nominals = self._attached.nominals_hz or [setting_of(pmu.config).nominal_hz or 60]
        settings = []
        for nominal_hz in nominals:
            rates = self.profile.claims.rates or REQUIRED_RATES[self.profile.edition][nominal_hz]
            # With both frequencies claimed, a rate belongs to the one that it divides.
            settings += [
                Setting(nominal_hz, rate)
                for rate in rates
                if _suits(rate, nominal_hz) or not any(_suits(rate, other) for other in nominals)
            ]
        return settings

    def _read_config_file(self) -> Config2Frame | None:
        if not self.profile.config_file:
            return None
        path = self._folder / self.profile.config_file
        try:
            with path.open("rb") as file:
                frame, findings = decode(file.read(MAX_FRAME_SIZE + 1))
        except OSError as error:
            raise UsageError(f"{self.target}: config_file: {path}: {error.strerror}") from None
        if not isinstance(frame, Config2Frame):
            cause = f" ({findings[0]})" if findings else ""
            raise UsageError(f"{self.target}: config_file: {path} is not the bytes of one CFG-2 frame{cause}")
        return frame


def _suits(rate: int, nominal_hz: int) -> bool:
    return rate < 0 or nominal_hz % rate == 0 or rate % nominal_hz == 0
