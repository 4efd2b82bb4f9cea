"""A receiver on the bench."""

from __future__ import annotations

from dataclasses import replace

from gridproof.core.catalogue import Check
from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.clauses import clause_in
from gridproof.formats.c37118.pmu.bench import PORTS, PmuBench
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.formats.c37118.receiver.feeder import Feeder
from gridproof.formats.c37118.receiver.observers import LibraryObserver, Observer, OutputObserver
from gridproof.formats.c37118.receiver.profile import Output, ReceiverProfile, SecondInput
from gridproof.formats.c37118.receiver.session import Receiver
from gridproof.links.adapter import AdapterProcess
from gridproof.links.base import Link, LinkClosed
from gridproof.links.listening import ListeningLink, serving_link_for
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.dissection import FrameField


class ReceiverBench(Bench):
    _pace_s: float | None = None
    """The time between the frames that we send, if not their own."""

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, ReceiverProfile)
        self.profile = target.profile
        self._target = target
        self._receiver: Receiver | None = None
        self._adapter: AdapterProcess | None = None
        self._output: PmuBench | None = None

    def receiver(self) -> Receiver:
        """One that has sent us something."""
        if self.lost:
            raise DeviceLost(self.lost)
        if self._receiver is None:
            self._receiver = self._attach()
            self._await_contact(self._receiver)
        return self._receiver

    def client_traffic(self) -> Traffic:
        feeder = (self._receiver if self._receiver and self._receiver.feeder.last_command else self.receiver()).feeder
        unseen: dict[str, Concluded] = {
            Scope.TIMED_FRAME: Concluded("not-measured", "it sent no command after it had a configuration")
        }
        samples: dict[str, bytes] = dict.fromkeys(Scope, feeder.last_command)
        return Traffic(feeder.audit.ledger, self.profile.edition, self.evidence, unseen, samples)

    def clause_of(self, check: Check) -> str:
        return clause_in(self.profile.edition, check)

    def dissect(self, data: bytes) -> list[FrameField]:
        return dissect(data, self._receiver.feeder.config if self._receiver else None)

    def describe(self) -> Device:
        profile, identity = self.profile, {}
        scope = {"Standard": f"IEEE C37.118, {profile.edition} edition, as a receiver"}
        if self._receiver:
            scope["Link"] = self._receiver.feeder.link.description
            scope["We play"] = (
                f"PMU {profile.idcode} at {profile.claims.nominal_hz} Hz, {profile.claims.rates} frames/s"
            )
            scope["Seen through"] = "its adapter" if self._adapter else "nothing"
        if self._output:
            scope["Seen through"] = "its output"
            identity = self._output.describe().identity
        elif self._adapter and (hello := self._adapter.greeting):
            identity = {"Library": hello.name, "Version": hello.version}
        scope |= self.transcript.scope()
        return Device(name=self.name, target=self.target, emulated=profile.emulated, identity=identity, scope=scope)

    def _connections(self) -> tuple[list[Link], list[int], Output | None]:
        """The link and the IDCODE of each input, and where the output is."""
        profile = self.profile
        inputs: list[ReceiverProfile | SecondInput] = [profile, *filter(None, [profile.second_input])]
        return [self._opened(each.url) for each in inputs], [each.idcode for each in inputs], profile.output

    def _attach(self) -> Receiver:
        profile = self.profile
        links, idcodes, output = self._connections()
        links = [self.transcript.tap(link, PORTS, we_serve=True) for link in links]
        claims = profile.claims
        feeders = [
            Feeder(link, idcode, profile.edition, claims.nominal_hz, claims.rates, lambda: self.evidence)
            for link, idcode in zip(links, idcodes, strict=False)
        ]
        observer = self._output_observer(output) if output else self._library_observer(feeders[0])
        return Receiver(profile, feeders, observer, lambda: self.evidence, self._pace_s)

    def _opened(self, url: str) -> Link:
        link = serving_link_for(url)
        try:
            link.open(self.profile.timeout_s)
        except LinkClosed as error:
            raise DeviceLost(str(error)) from None
        self.resources.callback(link.close)
        return link

    def _output_observer(self, output: Output) -> Observer:
        profile = self.profile
        as_pmu = PmuProfile(url=output.url, idcode=output.idcode, edition=profile.edition, timeout_s=profile.timeout_s)
        self._output = PmuBench(self.name, replace(self._target, profile=as_pmu))
        self._output.transcript = self.transcript
        self.resources.callback(self._output.close)
        return OutputObserver(self._output, profile.claims.rates)

    def _library_observer(self, feeder: Feeder) -> Observer | None:
        profile, given = self.profile, self.profile.adapter
        if given is None:
            return None
        self._adapter = self.resources.enter_context(
            AdapterProcess(given.command, self._target.folder, profile.timeout_s)
        )
        url = given.url or (feeder.link.client_url if isinstance(feeder.link, ListeningLink) else "")
        return LibraryObserver(self._adapter, url, profile.idcode, profile.edition, feeder.config.time_base)

    def _await_contact(self, receiver: Receiver) -> None:
        """Until it asks for data, or has said something and then no more."""
        feeder, wait_s, observer = receiver.feeder, self.profile.connect_wait_s, receiver.observer
        self.evidence.progress(f"waiting for the receiver: {feeder.link.description}")
        # Its output may have no configuration before it has had ours.
        receiver.observer = None
        try:
            if observer:
                observer.reconnect()
        except HarnessError as error:
            raise DeviceLost(str(error)) from None
        if not receiver.feed_until(lambda: feeder.audit.ledger.examined[Scope.FRAME], wait_s):
            garbage = feeder.audit.ledger.examined[Scope.FRAMED]
            heard = "bytes came, but no C37.118 frame" if garbage else "is it set to connect to that address?"
            raise DeviceLost(f"no receiver spoke on {feeder.link.description} in {wait_s:g} s; {heard}")
        receiver.feed_until(lambda: feeder.wants_data, self.profile.timeout_s)
        receiver.observer = observer
