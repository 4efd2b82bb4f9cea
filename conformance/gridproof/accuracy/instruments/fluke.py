"""Fluke 6100B and 6105A power standards. The master unit is addressed for every phase."""

from __future__ import annotations

import math

from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.instruments.keys import Output
from gridproof.core.errors import HarnessError
from gridproof.targets.actuators import Request
from gridproof_reference.phasor.signals import Signal, Tone

_VOLT_RANGES = (23, 45, 90, 180, 360, 650, 1008)
_AMPERE_RANGES = (0.25, 0.5, 1, 2, 5, 10, 21)
_PHASES_DEG = (0, -120, 120)
_HIGHEST_HARMONIC = 100
_LOWEST_INTERHARMONIC_HZ, _HIGHEST_INTERHARMONIC_HZ = 16, 9000
_INTERHARMONIC_SHARE_OF_RANGE = 0.3


class Fluke6100(Driver):
    holds_utc_phase = False
    puts_out_amperes = True

    def check_keys(self) -> None:
        if len(self.keys.address) != 1:
            raise ValueError("give the address of the master unit alone")
        if self.keys.delay_s:
            raise ValueError(f"{self.keys.driver} has no trigger, so delay_s does not apply")

    def cannot_make(self, signal: Signal) -> str:
        if not signal.is_steady:
            return "this driver makes no modulation, ramp or step"
        between = [tone for tone in signal.tones if not _harmonic(signal, tone)]
        if len(between) > 1:
            return "this driver makes one interharmonic at a time"
        if not all(_LOWEST_INTERHARMONIC_HZ <= tone.frequency_hz <= _HIGHEST_INTERHARMONIC_HZ for tone in between):
            return f"its interharmonics run from {_LOWEST_INTERHARMONIC_HZ} to {_HIGHEST_INTERHARMONIC_HZ} Hz"
        for output in self.keys.outputs:
            top = self._range(output)
            if output.peak(signal) > math.sqrt(2) * top:
                return "it would exceed the instrument's highest range"
            sizes = [tone.magnitude_pu for tone in output.part_of(signal).tones if not _harmonic(signal, tone)]
            if output.rated * sum(sizes) > _INTERHARMONIC_SHARE_OF_RANGE * top:
                return "an interharmonic can be at most 30 % of the range"
        return ""

    def prepare(self) -> None:
        (link,) = self.links
        link.send("UNIT:MHAR:VOLT ABS", "UNIT:MHAR:CURR ABS", "OUTP:SENS 0")
        for output in self.keys.outputs:
            if link.ask(f"SOUR:PHAS{output.phase + 1}:FITT?") != "1":
                raise HarnessError(f"source.outputs feeds {output.feeds}, but no unit is fitted for that phase")
            top = self._range(output)
            link.send(f"{_channel(output)}:RANG {top / 10:g},{top:g}")

    def apply(self, signal: Signal, epoch_soc: int) -> Request:
        """The output stays on. The old tones go first, so no state on the way is above both the old and the new."""
        (link,) = self.links
        for channel in map(_channel, self.keys.outputs):
            link.send(f"{channel}:IHAR:STAT OFF", f"{channel}:MHAR:CLE")
        link.send(f"SOUR:FREQ {signal.frequency_hz:.9g}")
        for output in self.keys.outputs:
            link.send(*_commands(output, output.part_of(signal)))
        link.send("OUTP:STAT ON")
        link.ask("*OPC?")
        return {}

    def off_commands(self, address: str) -> list[str]:
        return ["OUTP:STAT OFF"]

    def _range(self, output: Output) -> float:
        """One for the whole run: the lowest that holds all that the profile permits."""
        tops = _AMPERE_RANGES if output.is_current else _VOLT_RANGES
        return next((top for top in tops if math.sqrt(2) * top >= self.limit_of(output)[1]), tops[-1])


def _channel(output: Output) -> str:
    return f"SOUR:PHAS{output.phase + 1}:{'CURR' if output.is_current else 'VOLT'}"


def _harmonic(signal: Signal, tone: Tone) -> int | None:
    order = round(tone.frequency_hz / signal.frequency_hz)
    exact = math.isclose(order * signal.frequency_hz, tone.frequency_hz)
    return order if exact and 2 <= order <= _HIGHEST_HARMONIC else None


def _commands(output: Output, signal: Signal) -> list[str]:
    channel = _channel(output)
    # A current's angle counts from its own phase's voltage.
    degrees = 0 if output.is_current else _PHASES_DEG[output.phase]
    commands = [f"{channel}:MHAR:HARM1 {output.rated * signal.magnitude_pu:.9g},{degrees}"]
    for tone in signal.tones:
        rms = output.rated * tone.magnitude_pu
        if order := _harmonic(signal, tone):
            # Taken to be a sine's angle at the rising zero of the channel's own fundamental.
            angle = 90 - order * (math.degrees(signal.phase_rad) + 90) + (order - tone.order) * 120 * output.phase
            commands += [f"{channel}:MHAR:HARM{order} {rms:.9g},{math.remainder(angle, 360):z.3f}"]
            commands += [f"{channel}:MHAR:STAT ON"]
        else:
            commands += [f"{channel}:IHAR:SIGN1 ON,{rms:.9g},{tone.frequency_hz:.9g}", f"{channel}:IHAR:STAT ON"]
    return [*commands, f"{channel}:STAT ON"]
