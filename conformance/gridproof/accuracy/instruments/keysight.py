"""Keysight 33500 and 33600 generators, locked to 10 MHz and started by 1 PPS."""

from __future__ import annotations

import math
import time

import numpy as np

from gridproof.accuracy.instruments.driver import Driver
from gridproof.accuracy.instruments.keys import Output
from gridproof.accuracy.instruments.records import Record, record_of
from gridproof.accuracy.instruments.scpi import Scpi
from gridproof.targets.actuators import Request, Unsupported
from gridproof_reference.phasor.signals import Signal

# The first three are recalled, not confirmed.
_MOST_VOLTS = 10
_MOST_SAMPLES = 1_000_000
_MOST_SAMPLES_AS_TEXT = 65_536
_FULL_SCALE = 32767
_CLEAR_OF_A_PULSE_S = 0.2
"""Arming keeps this far from each second, so the host's clock may be out by as much."""
_ARMING_S = 0.4
_ATTEMPTS = 5


class Keysight33500(Driver):
    holds_utc_phase = True
    puts_out_amperes = False

    def check_keys(self) -> None:
        keys = self.keys
        if len(keys.address) != (needed := math.ceil(len(keys.outputs) / 2)):
            raise ValueError(f"each generator has two channels, so `address` must list {needed} for these outputs")
        if keys.host_clock_uncertainty_s is None or keys.host_clock_uncertainty_s > _CLEAR_OF_A_PULSE_S:
            raise ValueError(
                "this host's clock names the pulse that starts each signal, so host_clock_uncertainty_s must be "
                f"given, and at most {_CLEAR_OF_A_PULSE_S}"
            )

    def cannot_make(self, signal: Signal) -> str:
        if any(output.peak(signal) > _MOST_VOLTS for output in self.keys.outputs):
            return f"its peak would exceed the generator's {_MOST_VOLTS} V"
        if not _is_sine(signal) and record_of(signal, 0).samples > _MOST_SAMPLES:
            return "it does not repeat within the generator's memory"
        return ""

    def prepare(self) -> None:
        for link in self.links:
            link.send("ROSC:SOUR EXT")
        for link, n, _ in self._channels():
            trigger = "TRIG" if n == 1 else "TRIG2"
            link.send(f"OUTP{n}:LOAD INF", f"SOUR{n}:VOLT:UNIT VPP", f"{trigger}:SOUR EXT", f"{trigger}:SLOP POS")
            link.send(f"SOUR{n}:BURS:MODE TRIG", f"SOUR{n}:BURS:NCYC INF")

    def apply(self, signal: Signal, epoch_soc: int) -> Request:
        """What is loaded depends on the second at which it starts, so if that is missed it is loaded again."""
        loading_s = 0.0
        for _ in range(_ATTEMPTS):
            began = time.time()
            pulse = math.ceil(began + loading_s + _ARMING_S + _CLEAR_OF_A_PULSE_S)
            held_s = self._load(signal, pulse - epoch_soc + self.keys.delay_s)
            loading_s = 1.5 * (time.time() - began)
            if self._arm(pulse):
                self.holds_until = pulse + held_s
                return {"applied_at": pulse}
        self._stop()
        raise Unsupported("the generators could not be armed between two pulses")

    def off_commands(self, address: str) -> list[str]:
        first = 2 * self.keys.address.index(address)
        return [f"OUTP{n} OFF" for n, _ in enumerate(self.keys.outputs[first : first + 2], 1)]

    def _channels(self) -> list[tuple[Scpi, int, Output]]:
        return [(self.links[index // 2], index % 2 + 1, output) for index, output in enumerate(self.keys.outputs)]

    def _stop(self) -> None:
        for link, n, _ in self._channels():
            link.send(f"OUTP{n} OFF", f"SOUR{n}:BURS:STAT OFF", f"SOUR{n}:FUNC SIN")

    def _load(self, signal: Signal, start_s: float) -> float:
        """Returns for how long the output is the signal."""
        self._stop()
        if _is_sine(signal):
            for link, n, output in self._channels():
                _load_sine(link, n, output, signal, start_s)
            return math.inf
        record = record_of(signal, start_s)
        if record.samples > _MOST_SAMPLES:
            raise Unsupported("the wait for its change does not fit the generator's memory")
        for link, n, output in self._channels():
            _load_record(link, n, output, signal, start_s, record)
        return math.inf if record.repeats else record.samples / record.sample_hz

    def _arm(self, pulse: int) -> bool:
        """Whether it is certain that every channel starts on this pulse."""
        for link in self.links:
            link.ask("*OPC?")
        while time.time() < pulse - 1 + _CLEAR_OF_A_PULSE_S:
            self.meanwhile()
        for link, n, _ in self._channels():
            if time.time() > pulse - _CLEAR_OF_A_PULSE_S:
                return False
            link.send(f"SOUR{n}:BURS:STAT ON")
        in_time = time.time() < pulse - _CLEAR_OF_A_PULSE_S
        for link, n, _ in self._channels() if in_time else []:
            link.send(f"OUTP{n} ON")
        # An output that came on after the pulse would be settling later than the bench is told.
        return in_time and time.time() < pulse


def _is_sine(signal: Signal) -> bool:
    return signal.is_steady and not signal.tones


def _load_sine(link: Scpi, n: int, output: Output, signal: Signal, start_s: float) -> None:
    # The generator's phase 0 is a sine's rising zero.
    degrees = 360 * signal.frequency_hz * start_s + math.degrees(signal.phase_rad) - 120 * output.phase + 90
    link.send(f"SOUR{n}:FREQ {signal.frequency_hz:.6f}", f"SOUR{n}:VOLT {2 * output.peak(signal):.9g}")
    link.send(f"SOUR{n}:BURS:PHAS {degrees % 360:.4f}")


def _load_record(link: Scpi, n: int, output: Output, signal: Signal, start_s: float, record: Record) -> None:
    seconds = start_s + np.arange(record.samples) / record.sample_hz
    volts = output.rated * output.part_of(signal).sample(seconds)[output.phase]
    peak = float(np.abs(volts).max())
    codes = np.round(volts / peak * _FULL_SCALE).astype(">i2")
    link.send(f"SOUR{n}:DATA:VOL:CLE")
    if record.samples <= _MOST_SAMPLES_AS_TEXT:
        link.send(f"SOUR{n}:DATA:ARB:DAC gridproof,{','.join(map(str, codes.tolist()))}")
    else:
        link.send_block(f"SOUR{n}:DATA:ARB:DAC gridproof,", codes.tobytes())
    link.send(f"SOUR{n}:FUNC:ARB gridproof", f"SOUR{n}:FUNC:ARB:SRAT {record.sample_hz:.6f}")
    link.send(f"SOUR{n}:FUNC:ARB:FILT NORM", f"SOUR{n}:FUNC ARB", f"SOUR{n}:VOLT {2 * peak:.9g}")
    link.send(f"SOUR{n}:BURS:PHAS 0")
