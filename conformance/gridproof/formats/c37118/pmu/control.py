"""Changes a PMU's state through the control that the profile names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from gridproof.accuracy.signal_bench import Setting
from gridproof.core.errors import HarnessError
from gridproof.core.verdicts import Concluded, not_measured
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.links.base import LinkClosed
from gridproof.targets.actuators import Actuator, Unsupported
from gridproof_reference.c37118.frames import Config

NO_CONTROL = "needs the device's state changed, and the profile names no control.command"
# Long enough for the minute of notice that 2011 gives, or for a restart.
CHANGE_WAIT_S = 75


def setting_of(config: Config) -> Setting:
    return Setting(config.pmus[0].nominal_hz if config.pmus else 0, config.data_rate)


class Control:
    def __init__(self, pmu: Pmu, actuator: Actuator | None) -> None:
        self.pmu = pmu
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
            self._actuator({"version": 1, "action": action, **arguments}, self.pmu.keep_reading)
        except Unsupported as why:
            raise Unsupported(f"control.command cannot {action}: {why}") from None
        if not link.is_open:
            self.pmu.reconnect(patience_s=CHANGE_WAIT_S)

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
            self.set_to(original)
            raise
        self.set_to(original)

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
