"""The emulated PMU on the bench with a virtual clock, and in real time for `gridproof serve pmu`."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Collection
from functools import cached_property

from pydantic import Field

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.signal_source import SignalSource
from gridproof.core.clock import Clock, VirtualClock
from gridproof.core.errors import UsageError
from gridproof.emulators.remote import request_handler
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import LOOPBACK, Device
from gridproof.formats.c37118.emulator.pmu import reference
from gridproof.formats.c37118.emulator.pmu.launch import Options, launch
from gridproof.formats.c37118.emulator.pmu.settings import INPUTS, Settings
from gridproof.formats.c37118.emulator.pmu.sv_input import SubscribingPmu
from gridproof.formats.c37118.pmu.attachments import Attachments
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.formats.c37118.pmu.profile import PmuProfile, Reference
from gridproof.links.urls import link_for
from gridproof.targets.actuators import Request
from gridproof.targets.profile import EmulatedProfile, Target, emulator_options

_DEFAULT_PORTS = {"tcp": 4712, "tcp-udp": 4712, "udp": 4713, "spontaneous": 4713, "serial": 0}
CHANNELS = [Channel(name=each.name, measures=each.measures, rated=each.rated) for each in INPUTS]


class EmulatedPmuProfile(EmulatedProfile, PmuProfile):
    options_model = Options
    own_parts = (
        "control",
        "source.command",
        "source.driver",
        "source.uncertainty_percent",
        "source.host_clock_uncertainty_s",
        "reference",
        "channels",
    )
    channels: list[Channel] = Field(default=CHANNELS)

    @property
    def nominals_hz(self) -> list[int]:
        unclaimed = [60] if self.claims.rates else [60, 50]
        return super().nominals_hz or unclaimed


class EmulatedPmuBench(PmuBench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target)
        options = emulator_options(self.profile.url, Options)
        if options.sv_interface or self.profile.source.published:
            raise UsageError(
                f"{target.text}: Sampled Values need real time; test the emulator through `gridproof serve pmu "
                "--sv-interface`"
            )
        self.profile = self.profile.model_copy(update={"control": None})
        if options.reference:
            # Its port is known only once it is launched.
            given = Reference(url=f"tcp://{LOOPBACK}", idcode=reference.IDCODE, uncertainty_percent=0.1)
            self.profile = self.profile.model_copy(update={"reference": given})

    def duration_estimate(self, check_ids: Collection[str]) -> str:
        line = self._plan_length(check_ids)
        return line and f"{line}, on a virtual clock"

    def restart(self) -> bool:
        assert self._attached.control
        self._attached.control({"action": "restart"}, lambda: None)
        return True

    @cached_property
    def _attached(self) -> Attachments:
        profile, clock = self.profile, VirtualClock()
        options = emulator_options(profile.url, Options)
        launched = launch(options, emulator_settings(profile, options), clock)
        device: Device = launched.pmu
        reference_link = None
        if options.reference:
            device = pair = reference.beside(launched.pmu, options.reference, options.reference_estimator)
            reference_link = link_for(f"tcp://{LOOPBACK}:{launched.server.listen_tcp(pair.reference.accept)}")
        self.resources.enter_context(launched.server.serving(device))

        def act(request: Request, meanwhile: Callable[[], None]) -> Request:
            return launched.act(request)

        uncertainty = launched.pmu.parts.source_uncertainty_percent
        source = SignalSource("the emulator's own", act, uncertainty, CHANNELS, profile.source.pace, 0.0)
        return Attachments(
            link_for(launched.url), clock, act, None if options.source == "none" else source, reference_link
        )


def emulator_settings(profile: PmuProfile, options: Options) -> Settings:
    nominal_hz = next(iter(profile.claims.nominal_hz), 60)
    rate = next(iter(profile.claims.rates), nominal_hz // 2)
    estimator = options.estimator or profile.claims.performance_class or "tracking"
    return Settings(profile.idcode, profile.edition, nominal_hz, rate, options.format, estimator=estimator)


def serve(target: Target, address: Address) -> Served:
    profile = target.profile
    assert isinstance(profile, PmuProfile)
    options = emulator_options(profile.url, Options)
    settings = emulator_settings(profile, options)
    port = _DEFAULT_PORTS[options.link] if address.port is None else address.port
    launched = launch(options, settings, Clock(), host=address.host, port=port, data_port=address.data_port or 0)
    remote_port = launched.server.listen_tcp(request_handler(launched.pmu.act), address.control_port, LOOPBACK)
    command = json.dumps([sys.executable, "-m", "gridproof.emulators.remote", str(remote_port)], ensure_ascii=False)
    channels = "".join(
        f'\n[[channels]]\nname = "{each.name}"\nmeasures = "{each.measures}"\nrated = {each.rated}\n' for each in INPUTS
    )
    device: Device = launched.pmu
    uncertainty, host_clock = launched.pmu.parts.source_uncertainty_percent, "host_clock_uncertainty_s = 0.0\n"
    source = f"command = {command}\nuncertainty_percent = {uncertainty}\n{host_clock}"
    if options.sv_interface:
        device = SubscribingPmu(launched.pmu, options.sv_interface, options.sv_wait_s)
        interface = json.dumps(options.sv_interface)
        source = f"{host_clock}\n[source.sv]\ninterface = {interface}\nmax_lateness_s = {options.sv_wait_s}\n"
    text = (
        f"version = 1\nurl = {json.dumps(launched.url)}\nidcode = {settings.idcode}\nedition = {settings.edition}\n"
        f"emulated = true\n\n[control]\ncommand = {command}\n\n[restart]\ncommand = {command}\n\n"
        f"[source]\n{source}{channels}"
    )
    return Served(launched.url, text, lambda: launched.server.serve(device))
