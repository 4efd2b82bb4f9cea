"""What a profile attaches to a PMU: its link and clock, and perhaps a control and a signal source."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gridproof.clock import Clock, VirtualClock
from gridproof.emulators.pmu.launch import Options, launch
from gridproof.emulators.pmu.settings import INPUTS, Settings
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.pmu.profile import Channel, PmuProfile
from gridproof.profile import emulator_options
from gridproof.sources.actuators import Actuator, CommandActuator, Request
from gridproof.sources.signal_source import SignalSource


@dataclass(frozen=True)
class Attachments:
    link: Link
    clock: Clock
    control: Actuator | None
    source: SignalSource | None
    channels: list[Channel]
    nominals_hz: list[int]
    """Those claimed. Empty means the one to which the device is set."""


def attach(profile: PmuProfile, folder: Path, resources: ExitStack) -> Attachments:
    if options := emulator_options(profile.url, Options):
        return _attach_emulator(profile, options, resources)
    control = source = None
    if given := profile.control:
        control = CommandActuator("control.command", given.command, folder, given.timeout_s)
    if wired := profile.source:
        program = CommandActuator("source.command", wired.command, folder, wired.timeout_s)
        source = SignalSource(" ".join(wired.command), program, wired.uncertainty_percent)
    nominals_hz: list[int] = list(profile.claims.nominal_hz)
    return Attachments(link_for(profile.url), Clock(), control, source, profile.channels, nominals_hz)


def emulator_settings(profile: PmuProfile, options: Options) -> Settings:
    nominal_hz = next(iter(profile.claims.nominal_hz), 60)
    rate = next(iter(profile.claims.rates), nominal_hz // 2)
    return Settings(profile.idcode, profile.edition, nominal_hz, rate, options.format)


def _attach_emulator(profile: PmuProfile, options: Options, resources: ExitStack) -> Attachments:
    clock = VirtualClock()
    launched = launch(options, emulator_settings(profile, options), clock)
    resources.enter_context(launched.server.serving(launched.pmu))

    def act(request: Request, meanwhile: Callable[[], None]) -> Request:
        return launched.act(request)

    source = SignalSource("the emulator's own", act, launched.pmu.parts.source_uncertainty_percent)
    channels = [Channel(name=each.name, measures=each.measures, rated=each.rated) for each in INPUTS]
    nominals_hz: list[int] = list(profile.claims.nominal_hz) or ([60] if profile.claims.rates else [60, 50])
    return Attachments(link_for(launched.url), clock, act, source, channels, nominals_hz)
