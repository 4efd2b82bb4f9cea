"""Changes a PMU's state through the control that the profile names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping

from gridproof.accuracy.operator import Operator
from gridproof.accuracy.signal_bench import Setting
from gridproof.core import interrupts
from gridproof.core.errors import HarnessError
from gridproof.core.verdicts import Concluded, not_measured
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.formats.c37118.pmu.undoing import CONFIGURATION, CONTROL_CHANGES, RATE
from gridproof.links.base import LinkClosed
from gridproof.targets.actuators import Actuator, Unsupported
from gridproof.targets.pending_changes import PendingChanges
from gridproof_reference.c37118.frames import Config

NO_CONTROL = "needs the device's state changed, and the profile names no control.command"
# Long enough for the minute of notice that 2011 gives, or for a restart.
CHANGE_WAIT_S = 75


def setting_of(config: Config) -> Setting:
    return Setting(config.pmus[0].nominal_hz if config.pmus else 0, config.data_rate)


class Control:
    def __init__(self, pmu: Pmu, actuator: Actuator | None, pending: PendingChanges) -> None:
        self.pmu, self.pending = pmu, pending
        self._actuator = actuator

    def act(self, action: str, **arguments: object) -> None:
        try:
            self.try_to(action, **arguments)
        except Unsupported as why:
            not_measured(str(why), needed=False)

    def try_to(self, action: str, **arguments: object) -> None:
        """Raises Unsupported. The link is read meanwhile, and reopened if the action closed it."""
        if self._actuator is None:
            raise Unsupported(NO_CONTROL)
        link = self.pmu.link
        link.log(f"control: {action} {' '.join(f'{key}={value}' for key, value in arguments.items())}".strip())
        try:
            with self._on_record(action, arguments):
                self._actuator({"version": 1, "action": action, **arguments}, self.pmu.keep_reading)
        except Unsupported as why:
            raise Unsupported(f"control.command cannot {action}: {why}") from None
        if not link.is_open:
            self.pmu.reconnect(patience_s=CHANGE_WAIT_S)

    @contextlib.contextmanager
    def _on_record(self, action: str, arguments: Mapping[str, object]) -> Iterator[None]:
        """An action that undoes a change is not interrupted. One that fails may have acted, so it is undone."""
        undone = next((each for each in CONTROL_CHANGES.values() if each.undone_by == action), None)
        if undone and self.pending.values_of(undone.kind) == arguments:
            # An operator has no time-out, and must be able to leave.
            with contextlib.nullcontext() if isinstance(self._actuator, Operator) else interrupts.held():
                yield
                self.pending.end(undone.kind)
        elif action == "set_rate":
            before = setting_of(self.pmu.config)
            with self.pending.attempt(RATE, f"its setting is changed from {before}", before._asdict()):
                yield
        elif change := CONTROL_CHANGES.get(action):
            # A control command of the first release has no action that restores a configuration.
            lasting = change.kind == CONFIGURATION
            try:
                with self.pending.attempt(change.kind, change.what, harmless=lasting):
                    yield
            except HarnessError:
                if not lasting:
                    self.pending.undo(change.kind)
                raise
        else:
            yield

    def set_to(self, setting: Setting) -> bool:
        """Whether the device took the setting. Raises Unsupported."""
        pmu, clock = self.pmu, self.pmu.link.clock
        if setting_of(pmu.config) == setting:
            return True
        with self.time_may_jump(), self.may_restart():
            pmu.stop()
            self.try_to("set_rate", **setting._asdict())
            deadline = clock.now() + CHANGE_WAIT_S
            while clock.now() < deadline:
                try:
                    pmu.link.audit.expect_new_config()
                    pmu.pass_time(0.1)
                    if setting_of(pmu.config) == setting:
                        return True
                    pmu.pass_time(1)
                except LinkClosed as closed:
                    pmu.reconnect(str(closed))
        return False

    @contextlib.contextmanager
    def restoring_setting(self) -> Iterator[Setting]:
        original = setting_of(self.pmu.config)
        try:
            yield original
        except (Concluded, HarnessError):
            self._return_to(original)
            raise
        self._return_to(original)

    def _return_to(self, original: Setting) -> None:
        if not self.set_to(original):
            self.pending.begin(RATE, f"its setting is changed from {original}", original._asdict())
            self.pending.give_up(RATE, "the device did not take it back")

    @contextlib.contextmanager
    def may_restart(self) -> Iterator[None]:
        """A device that falls silent inside the block is waited for. Only TCP would show that it went."""
        usual_s, self.pmu.restart_s = self.pmu.restart_s, CHANGE_WAIT_S
        try:
            yield
        finally:
            self.pmu.restart_s = usual_s

    @contextlib.contextmanager
    def time_may_jump(self) -> Iterator[None]:
        """What we do to the device inside the block is not held against its time stamps."""
        link = self.pmu.link
        link.disturb()
        link.time_may_jump = True
        try:
            yield
        finally:
            link.time_may_jump = False
            link.disturb()
