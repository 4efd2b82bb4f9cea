"""A device being fuzzed: its bench, and the means to restart it and to reproduce a symptom."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.evidence import Evidence
from gridproof.fuzzer.accuracy_bench import AccuracyFuzzBench
from gridproof.fuzzer.bench import FuzzBench, Step, Symptom
from gridproof.fuzzer.safety import require_permission
from gridproof.links.urls import DIAL_IN
from gridproof.targets.actuators import CommandActuator, Unsupported
from gridproof.targets.manifest import load
from gridproof.targets.profile import Target

_BOOT_POLL_S = 0.05
_QUICK_SHARE_OF_TIMEOUT = 0.1


class Supervisor:
    def __init__(self, target: Target, *, owned: bool) -> None:
        require_permission(target.profile.url, owned=owned)
        if not target.kind.fuzz:
            raise UsageError(
                f"a {target.kind.name} target cannot be fuzzed; a PMU, its receiver, an outstation or an adapter can"
            )
        if target.profile.url.startswith(DIAL_IN):
            raise UsageError(
                "a PMU that dials us cannot be fuzzed: many cases need a new connection, and one that does not "
                "dial again would look crashed. Set it to listen, and use tcp://"
            )
        self.target = target
        bench_type = AccuracyFuzzBench if "level" in target.flags else load(target.kind.fuzz)
        self.bench: FuzzBench = bench_type(target)
        self.restarts = 0

    def recover(self, symptoms: Sequence[Symptom] = (), on_death: Callable[[Symptom], None] = lambda _: None) -> None:
        """Return the device to its first state after these symptoms. Raises DeviceLost if it is dead and stays so.

        `on_death` hears of a death that is not among the symptoms.
        """
        bench, restart = self.bench, self.target.profile.restart
        known_dead = any(each.fatal for each in symptoms)
        if not known_dead and bench.reset():
            return
        if bench.death and not known_dead:
            on_death(bench.death)
        if restart:
            try:
                actuator = CommandActuator("restart.command", restart.command, self.target.folder, restart.timeout_s)
                actuator({"version": 1, "action": "restart"}, lambda: time.sleep(0.005))
            except Unsupported as why:
                raise HarnessError(f"restart.command could not restart the device: {why}") from None
        elif not bench.restart():
            # A watchdog of its own may have brought it back by now.
            if known_dead and not bench.is_late() and bench.reset():
                return
            raise DeviceLost("the device is dead or stays faulty, and the profile names no restart.command")
        self.restarts += 1
        deadline = time.monotonic() + (restart.timeout_s if restart else self.target.profile.timeout_s)
        while not bench.reset():
            if time.monotonic() > deadline:
                raise DeviceLost("the device did not come back after it was restarted")
            if time.monotonic() > bench.last_moment:
                raise DeviceLost("the time was up before the device came back from its restart")
            time.sleep(_BOOT_POLL_S)

    def confirm(self, steps: Sequence[Step], key: str) -> list[Symptom]:
        """Run the steps until the symptom `key` is certain or absent. Gives those that chance does not explain."""
        symptoms, attempts = self.reproduce(steps), 1
        while not any(each.fatal for each in symptoms):
            judged = [each for each in symptoms if each.key == key] or symptoms
            if all(self.bench.confirmations(each) <= attempts for each in judged):
                break
            if not self.bench.reset():
                if self.bench.death:
                    return [self.bench.death]
                self.recover()
            before = {each.key for each in symptoms}
            symptoms = [each for each in self.reproduce(steps) if each.key in before or each.fatal]
            attempts += 1
        return symptoms

    def try_quickly(self, steps: Sequence[Step]) -> list[Symptom]:
        """Run the steps once, waiting less for each reply. What they show is no proof."""
        timeout_s = self.bench.timeout_s
        self.bench.timeout_s, self.bench.hurried = timeout_s * _QUICK_SHARE_OF_TIMEOUT, True
        try:
            return self.reproduce(steps)
        finally:
            self.bench.timeout_s, self.bench.hurried = timeout_s, False

    def reproduce(self, steps: Sequence[Step]) -> list[Symptom]:
        """Run the steps once, keeping the evidence. The device must be in its first state."""
        self.bench.reproducing, self.bench.evidence = True, Evidence()
        try:
            return self.bench.execute(steps)
        finally:
            self.bench.reproducing = False
