"""A device being fuzzed: its driver, and the means to bring it back to life."""

from __future__ import annotations

import time
from collections.abc import Sequence

from gridproof.core.categories import Category
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.evidence import Evidence
from gridproof.fuzzer.bench import Driver, Step, Symptom
from gridproof.fuzzer.safety import require_permission
from gridproof.targets.actuators import CommandActuator, Unsupported
from gridproof.targets.manifest import load
from gridproof.targets.profile import Target

_BOOT_POLL_S = 0.05
_ACCURACY = "gridproof.fuzzer.accuracy_bench:AccuracyDriver"
FATAL = (Category.CRASH, Category.HANG)


class Subject:
    def __init__(self, target: Target, *, owned: bool) -> None:
        require_permission(target.profile.url, owned=owned)
        if not target.kind.fuzz:
            raise UsageError(
                f"a {target.kind.name} target cannot be fuzzed; a PMU, its receiver, an outstation or an adapter can"
            )
        self.target = target
        self.driver: Driver = load(_ACCURACY if "level" in target.flags else target.kind.fuzz)(target)
        self.restarts = 0

    def revive(self, *, known_dead: bool = False) -> None:
        """Have the device in its first state. Raises DeviceLost if it is dead and stays so."""
        driver, restart = self.driver, self.target.profile.restart
        if not known_dead and driver.reset():
            return
        if restart:
            try:
                actuator = CommandActuator("restart.command", restart.command, self.target.folder, restart.timeout_s)
                actuator({"version": 1, "action": "restart"}, lambda: time.sleep(0.005))
            except Unsupported as why:
                raise HarnessError(f"restart.command could not restart the device: {why}") from None
        elif not driver.restart():
            # A watchdog of its own may have brought it back by now.
            if known_dead and driver.reset():
                return
            raise DeviceLost("the device is dead or stays faulty, and the profile names no restart.command")
        self.restarts += 1
        deadline = time.monotonic() + (restart.timeout_s if restart else self.target.profile.timeout_s)
        while not driver.reset():
            if time.monotonic() > deadline:
                raise DeviceLost("the device did not come back after it was restarted")
            time.sleep(_BOOT_POLL_S)

    def confirm(self, steps: Sequence[Step], wanted: tuple[Category, str]) -> list[Symptom]:
        """Attempt the steps until `wanted` is certain or absent. Gives the symptoms that chance does not explain."""
        symptoms, attempts = self.attempt(steps), 1
        while not any(each.category in FATAL for each in symptoms):
            judged = [each for each in symptoms if each[:2] == wanted] or symptoms
            if all(self.driver.confirmations(each) <= attempts for each in judged):
                break
            self.revive()
            before = {each[:2] for each in symptoms}
            symptoms = [each for each in self.attempt(steps) if each[:2] in before or each.category in FATAL]
            attempts += 1
        return symptoms

    def attempt(self, steps: Sequence[Step]) -> list[Symptom]:
        """Play the steps with care, keeping the evidence. The device must be in its first state."""
        self.driver.careful, self.driver.evidence = True, Evidence()
        try:
            return self.driver.play(steps)
        finally:
            self.driver.careful = False
