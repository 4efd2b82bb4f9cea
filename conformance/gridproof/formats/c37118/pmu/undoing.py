"""The changes that a run makes to a PMU and its source, and how each is undone without the PMU's link."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from gridproof.accuracy.operator import Operator
from gridproof.accuracy.sampled_values.source import SvSource
from gridproof.formats.c37118.pmu.attachments import Attachments
from gridproof.targets.actuators import Unsupported, idle
from gridproof.targets.pending_changes import Undoer
from gridproof_reference.phasor.signals import Signal

SIGNAL = "signal"
RATE = "rate"
CONFIGURATION = "configuration"


class ControlChange(NamedTuple):
    kind: str
    what: str
    undone_by: str


CONTROL_CHANGES = {
    "lose_sync": ControlChange("sync", "its time source is taken away", "restore_sync"),
    "leap_second": ControlChange("time", "its time source is set to a false date", "restore_time"),
    "change_configuration": ControlChange(CONFIGURATION, "its configuration is changed", "restore_configuration"),
    "set_rate": ControlChange(RATE, "its setting is changed", "set_rate"),
}


def undoers(attached: Callable[[], Attachments]) -> dict[str, Undoer]:
    """An operator is told what is left, and is not waited for."""

    def send(action: str, keys: tuple[str, ...], values: Mapping[str, int]) -> None:
        if (control := attached().control) is None:
            raise Unsupported("the profile names no control.command")
        try:
            control({"version": 1, "action": action, **{key: values[key] for key in keys}}, idle)
        except Unsupported as why:
            raise Unsupported(f"control.command cannot {action}: {why}") from None

    def rest(values: Mapping[str, int]) -> None:
        source = attached().source
        if source is None or source.driver or isinstance(source.actuator, Operator | SvSource):
            raise Unsupported("the profile names no source.command")
        nominal_hz = 50 if values["nominal_hz"] == 50 else 60
        source.apply(Signal(nominal_hz, nominal_hz), int(attached().clock.now()), idle)

    by_control: dict[str, Undoer] = {
        each.kind: partial(send, each.undone_by, ("nominal_hz", "rate") if each.kind == RATE else ())
        for each in CONTROL_CHANGES.values()
    }
    return {**by_control, SIGNAL: rest}
