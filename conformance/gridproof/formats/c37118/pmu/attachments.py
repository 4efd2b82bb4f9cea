"""What a profile attaches to a PMU: its link and clock, and perhaps a control and a signal source."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.operator import Operator
from gridproof.accuracy.signal_source import SignalSource
from gridproof.core.clock import Clock, VirtualClock
from gridproof.formats.c37118.emulator.pmu.launch import Options, launch
from gridproof.formats.c37118.emulator.pmu.settings import INPUTS, Settings
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.actuators import Actuator, CommandActuator, Request
from gridproof.targets.profile import EMULATOR_SCHEME, emulator_options

EMULATOR_CHANNELS = [Channel(name=each.name, measures=each.measures, rated=each.rated) for each in INPUTS]


@dataclass(frozen=True)
class Attachments:
    link: Link
    clock: Clock
    control: Actuator | None
    source: SignalSource | None


def attach(name: str, profile: PmuProfile, folder: Path, resources: ExitStack) -> Attachments:
    if options := emulator_options(profile.url, Options):
        return _attach_emulator(profile, options, resources)
    control, source, wired = None, None, profile.source
    if given := profile.control:
        control = CommandActuator("control.command", given.command, folder, given.timeout_s)
    if wired.command or wired.manual:
        source = SignalSource(
            " ".join(wired.command or ["an operator"]),
            CommandActuator("source.command", wired.command, folder, wired.timeout_s)
            if wired.command
            else Operator(name),
            wired.uncertainty_percent,
            profile.channels,
            wired.pace,
            wired.host_clock_uncertainty_s,
        )
    return Attachments(link_for(profile.url), Clock(), control, source)


def claimed_nominals_hz(profile: PmuProfile) -> list[int]:
    """Empty means the one to which the device is set."""
    claims = profile.claims
    unclaimed = ([60] if claims.rates else [60, 50]) if profile.url.startswith(EMULATOR_SCHEME) else []
    return list(claims.nominal_hz) or unclaimed


def emulator_settings(profile: PmuProfile, options: Options) -> Settings:
    nominal_hz = next(iter(profile.claims.nominal_hz), 60)
    rate = next(iter(profile.claims.rates), nominal_hz // 2)
    estimator = options.estimator or profile.claims.performance_class or "tracking"
    return Settings(profile.idcode, profile.edition, nominal_hz, rate, options.format, estimator=estimator)


def _attach_emulator(profile: PmuProfile, options: Options, resources: ExitStack) -> Attachments:
    clock = VirtualClock()
    launched = launch(options, emulator_settings(profile, options), clock)
    resources.enter_context(launched.server.serving(launched.pmu))

    def act(request: Request, meanwhile: Callable[[], None]) -> Request:
        return launched.act(request)

    uncertainty = launched.pmu.parts.source_uncertainty_percent
    source = SignalSource("the emulator's own", act, uncertainty, EMULATOR_CHANNELS, profile.source.pace, 0.0)
    return Attachments(link_for(launched.url), clock, act, source)
