"""A second, sound PMU on the first one's terminals, and a source with no UTC to feed them."""

from __future__ import annotations

import random
from collections.abc import Callable
from dataclasses import dataclass, replace

from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts
from gridproof.formats.c37118.emulator.pmu.meter import Meter
from gridproof.formats.c37118.emulator.pmu.settings import ESTIMATORS, EstimatorName
from gridproof.targets.actuators import Request
from gridproof.targets.signal_requests import requested_signal

IDCODE = 99
_DRIFT = 40e-6
_LATEST_START_S = 0.2


@dataclass(frozen=True)
class Pair:
    device: EmulatedPmu
    reference: EmulatedPmu

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        return self.device.accept(peer)

    def run_until(self, now: float) -> None:
        self.device.run_until(now)
        self.reference.run_until(now)


def beside(device: EmulatedPmu, rate: int, estimator: EstimatorName) -> Pair:
    settings = replace(device.settings, idcode=IDCODE, rate=rate, format=15, estimator=estimator)
    reference = EmulatedPmu(settings, Parts(meter=Meter(ESTIMATORS[estimator][0])), device.now)
    reference.terminals = device.terminals
    return Pair(device, reference)


def free_running(parts: Parts) -> Parts:
    """Each signal has a phase and a start of its own, and a clock that runs fast."""
    chance = random.Random(1)

    def act(pmu: EmulatedPmu, request: Request) -> Request:
        if "signal" not in request["action"]:
            return parts.act(pmu, request)
        signal, _ = requested_signal(request)
        late_s = chance.uniform(0, _LATEST_START_S)
        fast = {"frequency_hz": signal.frequency_hz * (1 + _DRIFT), "phase_rad": chance.uniform(-3, 3)}
        reply = parts.act(pmu, request | fast)
        pmu.terminals.delay(late_s)
        return reply

    return replace(parts, act=act)
