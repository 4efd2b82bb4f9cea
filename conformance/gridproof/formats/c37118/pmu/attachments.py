"""What a profile attaches to a PMU: its link and clock, and perhaps a control and a signal source."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.operator import Operator
from gridproof.accuracy.sampled_values.keys import require_permission
from gridproof.accuracy.sampled_values.primaries import primaries_for
from gridproof.accuracy.sampled_values.source import SvSource
from gridproof.accuracy.signal_source import SignalSource
from gridproof.core.clock import Clock
from gridproof.formats.c37118.pmu.profile import PmuProfile, Source
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.actuators import Actuator, CommandActuator


@dataclass(frozen=True)
class Attachments:
    link: Link
    clock: Clock
    control: Actuator | None
    source: SignalSource | None
    reference: Link | None = None


def sv_source(profile: PmuProfile, *, owned: bool) -> SvSource | None:
    """Opens nothing. Raises UsageError."""
    source = profile.source
    if (keys := source.published) is None:
        return None
    require_permission(keys.interface, owned=owned)
    primaries = primaries_for(keys, profile.channels, profile.claims)
    return SvSource(keys, primaries, source.host_clock_uncertainty_s or 0, source.timeout_s)


def _source_actuator(name: str, wired: Source, folder: Path, driver: Driver | SvSource | None) -> tuple[str, Actuator]:
    if driver:
        return driver.description, driver
    if wired.command:
        return " ".join(wired.command), CommandActuator("source.command", wired.command, folder, wired.timeout_s)
    return "an operator", Operator(name)


def attach(name: str, profile: PmuProfile, folder: Path, driver: Driver | SvSource | None = None) -> Attachments:
    control, source, wired = None, None, profile.source
    if given := profile.control:
        control = CommandActuator("control.command", given.command, folder, given.timeout_s)
    uncertainty_percent = wired.uncertainty_percent
    if isinstance(driver, SvSource):
        uncertainty_percent = max(uncertainty_percent or 0, driver.primaries.rounding_percent)
    if wired.driven:
        source = SignalSource(
            *_source_actuator(name, wired, folder, driver),
            uncertainty_percent,
            profile.channels,
            wired.pace,
            wired.host_clock_uncertainty_s,
        )
    reference = link_for(profile.reference.url) if profile.reference else None
    return Attachments(link_for(profile.url), Clock(), control, source, reference)
