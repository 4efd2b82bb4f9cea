"""What every driver shares: the profile's limits, stopping at the first error, and switching off."""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from gridproof.accuracy.channels import Channel, is_current
from gridproof.accuracy.instruments.keys import DriverKeys, Output
from gridproof.accuracy.instruments.scpi import Scpi
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Request, Unsupported
from gridproof.targets.pending_changes import PendingChanges
from gridproof.targets.signal_requests import requested_signal
from gridproof_reference.c37118.frames import Config, clean_name
from gridproof_reference.phasor.signals import Signal

_BENCH_CHECK_PEAK = Signal(60, 60, magnitude_pu=1.1)
_SWITCH_OFF_TIMEOUT_S = 5


class Driver(ABC):
    """An actuator that takes the requests of a source command. It opens nothing before the first."""

    holds_utc_phase: ClassVar[bool]
    puts_out_amperes: ClassVar[bool]
    """If not, an output that feeds a current is a voltage, for an amplifier."""

    def __init__(self, keys: DriverKeys) -> None:
        self.keys = keys
        self.links: list[Scpi] = []
        """One for each address."""
        self.meanwhile: Callable[[], None] = lambda: None
        self.identities: list[str] = []
        """What each instrument says that it is."""
        self.holds_until = math.inf
        """The UTC time at which the output stops being the signal that was last applied."""
        self.stopped = ""
        """The first error, after which it sends only what switches the outputs off."""
        self.record_changes_in(PendingChanges())

    @abstractmethod
    def check_keys(self) -> None:
        """Raises ValueError if the profile does not suit this instrument."""

    @abstractmethod
    def cannot_make(self, signal: Signal) -> str:
        """Why not, or nothing if it can. Touches no link."""

    @abstractmethod
    def prepare(self) -> None:
        """Set up the instruments, which have just been reset. Leave their outputs off."""

    @abstractmethod
    def apply(self, signal: Signal, epoch_soc: int) -> Request:
        """Put the signal on, and return what a source command would print."""

    @abstractmethod
    def off_commands(self, address: str) -> list[str]: ...

    @property
    def description(self) -> str:
        return f"{self.keys.driver} (a driver untried on hardware) at {' and '.join(self.keys.address)}"

    def check_profile(self) -> None:
        """Raises ValueError."""
        keys = self.keys
        if not (keys.address and keys.outputs):
            raise ValueError("a driver needs `address`, and `outputs` to say what each output feeds")
        if len({each.feeds for each in keys.outputs}) < len(keys.outputs) or len(set(keys.address)) < len(keys.address):
            raise ValueError("name each address, and what each output feeds, only once")
        if keys.max_amperes and not self.puts_out_amperes:
            raise ValueError(f"{keys.driver} puts out only volts, so max_amperes would limit nothing; use max_volts")
        for output in keys.outputs:
            key, limit = self.limit_of(output)
            if not limit:
                raise ValueError(f"{key} is required: the highest peak that the output for {output.feeds} may reach")
            if (peak := output.peak(_BENCH_CHECK_PEAK)) > limit:
                raise ValueError(
                    f"{key} is a peak value, and the bench check takes {output.feeds} to 110 % of rated, "
                    f"which peaks at {peak:.4g}"
                )
        self.check_keys()

    def check_bench(self, channels: Sequence[Channel], has_reference: bool) -> None:
        """Raises ValueError."""
        if not (self.holds_utc_phase or has_reference):
            raise ValueError(
                f"source.driver: {self.keys.driver} does not hold its phase against UTC, so the profile needs a "
                "[reference] PMU on the same signal"
            )
        for channel in channels:
            if why := self._unfed(channel, "VI"):
                raise ValueError(why)

    def check_config(self, channels: Sequence[Channel], config: Config) -> None:
        """Only the device says which of its channels are currents. Raises HarnessError."""
        for pmu in config.pmus:
            for phasor in pmu.phasors:
                for channel in (each for each in channels if each.names(clean_name(phasor.name), pmu.idcode)):
                    if why := self._unfed(channel, "I" if is_current(phasor) else "V"):
                        raise HarnessError(why)

    def limit_of(self, output: Output) -> tuple[str, float]:
        if output.is_current and self.puts_out_amperes:
            return "max_amperes", self.keys.max_amperes or 0
        return "max_volts", self.keys.max_volts or 0

    def _unfed(self, channel: Channel, kinds: str) -> str:
        """Why the outputs cannot feed a channel, which is of one of these kinds, or nothing if they can."""
        fed = [each.feeds for each in self.keys.outputs]
        phases = "ABC" if channel.measures == "positive" else channel.measures
        needs = [[kind + phase for phase in phases] for kind in kinds]
        if any(set(each) <= set(fed) for each in needs):
            return ""
        needed = " or ".join(", ".join(each) for each in needs)
        return f"channels: {channel.name!r} needs {needed}, and source.outputs feeds only {', '.join(fed)}"

    def refusal(self, signal: Signal) -> str:
        for output in self.keys.outputs:
            key, limit = self.limit_of(output)
            if not output.peak(signal) <= limit:
                return f"its peak would exceed source.{key} ({limit:g})"
        return self.cannot_make(signal)

    def record_changes_in(self, pending: PendingChanges) -> None:
        """Whoever closes that switches the outputs off, in this run or in the one after a power cut."""
        self._pending = pending
        for address in self.keys.address:
            pending.undoers[_change(address)] = partial(self._switch_off, address)

    def __call__(self, request: Request, meanwhile: Callable[[], None]) -> Request:
        if self.stopped:
            raise HarnessError(self.stopped)
        signal, epoch_soc = requested_signal(request)
        if why := self.refusal(signal):
            raise Unsupported(why)
        self.meanwhile = meanwhile
        try:
            if not self.links:
                self._open()
            return self.apply(signal, epoch_soc)
        except Unsupported:
            raise
        except BaseException as error:
            # The instrument is half set, and a reply may still be on its way, so nothing more is asked of it.
            self.stopped = str(error) or "the source was interrupted"
            for address in self.keys.address:
                self._pending.undo(_change(address))
            self._close_links()
            raise

    def _open(self) -> None:
        self.identities = []
        for address in self.keys.address:
            link = Scpi(address, self.keys.timeout_s, lambda: self.meanwhile())  # noqa: PLW0108
            self.links.append(link)
            link.send("*CLS", "*RST")
            self.identities.append(link.ask("*IDN?"))
            self._pending.begin(_change(address), f"the outputs of the instrument at {address} may be on")
        self.prepare()

    def _close_links(self) -> None:
        while self.links:
            self.links.pop().close()

    def _switch_off(self, address: str, _values: object) -> None:
        """On a new link, since the old one may have been left in the middle of a command. Every output is tried."""
        self._close_links()
        errors = []
        with contextlib.closing(Scpi(address, min(self.keys.timeout_s, _SWITCH_OFF_TIMEOUT_S))) as link:
            with contextlib.suppress(HarnessError):
                link.send("*CLS")
            for command in self.off_commands(address):
                try:
                    link.send(command)
                except HarnessError as error:
                    errors.append(error)
        if errors:
            raise errors[0]


def _change(address: str) -> str:
    return f"outputs of {address}"
