"""What every driver shares: the profile's limits, stopping at the first error, and switching off."""

from __future__ import annotations

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

from gridproof.accuracy.channels import Channel, is_current
from gridproof.accuracy.instruments.keys import DriverKeys, Output
from gridproof.accuracy.instruments.scpi import Scpi
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Request, Unsupported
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
        self._live: list[str] = []
        """The addresses whose outputs may be on."""
        self._error = ""
        self._closed = False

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

    def __call__(self, request: Request, meanwhile: Callable[[], None]) -> Request:
        if self._error:
            raise HarnessError(self._error)
        if self._closed:
            raise Unsupported("its outputs have been switched off")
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
            if isinstance(error, HarnessError):
                self._error = str(error)
            with contextlib.suppress(HarnessError):
                self.close()
            raise

    def close(self) -> None:
        """Switch every output off, for good. Raises HarnessError if one may still be on."""
        self._closed = True
        while self.links:
            self.links.pop().close()
        problems = {address: problem for address in self._live if (problem := self._switch_off(address))}
        self._live = list(problems)
        if problems:
            raise HarnessError(f"the source's outputs may still be on: {'; '.join(problems.values())}")

    def _open(self) -> None:
        for address in self.keys.address:
            link = Scpi(address, self.keys.timeout_s, lambda: self.meanwhile())  # noqa: PLW0108
            self.links.append(link)
            link.send("*CLS")
            self._live.append(address)
            link.send("*RST")
            self.identities.append(link.ask("*IDN?"))
        self.prepare()

    def _switch_off(self, address: str) -> str:
        """On a new link, since the old one may have been left in the middle of a command. Returns what went wrong."""
        try:
            link = Scpi(address, min(self.keys.timeout_s, _SWITCH_OFF_TIMEOUT_S))
        except HarnessError as error:
            return str(error)
        problem = ""
        with contextlib.closing(link):
            with contextlib.suppress(HarnessError):
                link.send("*CLS")
            for command in self.off_commands(address):
                try:
                    link.send(command)
                except HarnessError as error:
                    problem = problem or str(error)
        return problem
