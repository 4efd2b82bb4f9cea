"""Detects a recording's form, and brings each form down to a level in which the pulses can be seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import CARRIER_HZ, CELL_S, Baseband, Samples

RealOrComplex = NDArray[Any]

_WORKING_RATE_HZ: dict[Code, int] = {"wwvb": 400, "irigb": 12_000}
_LOWEST_CARRIER_HZ = 550


@dataclass(frozen=True)
class Tuning:
    code: Code
    sample_hz: float
    channel: int | None = 0
    """None for I and Q in the first two channels."""
    carrier_hz: float = 0.0
    speed: float = 1.0
    """Roughly how fast the code runs, by the recording's clock."""

    @property
    def step(self) -> int:
        """How many samples are averaged into one."""
        return max(1, int(self.sample_hz // _WORKING_RATE_HZ[self.code]))

    @property
    def rate_hz(self) -> float:
        return self.sample_hz / self.step

    @property
    def period(self) -> float:
        """Of a cell, in samples at `rate_hz`."""
        return self.rate_hz * CELL_S[self.code] / self.speed

    @property
    def has_phase(self) -> bool:
        return self.code == "wwvb" and (self.channel is None or self.carrier_hz != 0)

    @property
    def resolution_s(self) -> float:
        """The error in a pulse's width that a flawless signal may show."""
        blur_s = 0.4 / self.carrier_hz if self.code == "irigb" and self.carrier_hz else CELL_S[self.code] / 100
        return blur_s + 1 / self.rate_hz


def tune(code: Code, sample_hz: float, excerpts: list[Samples]) -> Tuning:
    """`excerpts` are of equal length, with a column a channel."""
    stack = np.stack(excerpts)
    power = (np.abs(np.fft.rfft(stack - stack.mean(axis=1, keepdims=True), axis=1)) ** 2).sum(axis=0)
    hz = np.fft.rfftfreq(stack.shape[1], 1 / sample_hz)
    if code == "irigb":
        slow, fast = power[(hz > 80) & (hz < 480)].sum(axis=0), power[(hz > 800) & (hz < 1200)].sum(axis=0)
        channel = int(np.maximum(slow, fast).argmax())
        return Tuning(code, sample_hz, channel, CARRIER_HZ[code] if fast[channel] > slow[channel] else 0.0)
    line, channel = map(int, np.unravel_index(power.argmax(), power.shape))
    if hz[line] > _LOWEST_CARRIER_HZ:  # 60 kHz itself, its alias, or a receiver's beat note.
        return Tuning(code, sample_hz, channel, float(hz[line]))
    # An envelope, copied or beside silence, reads the same as I and Q. Logic levels do not.
    paired = stack.shape[2] == 2 and 2 * sum(_is_logic(each[:, channel]) for each in excerpts) <= len(excerpts)
    return Tuning(code, sample_hz, None if paired else channel)


def _is_logic(samples: Samples) -> bool:
    """Two levels either side of zero, or one at zero, where an envelope never falls below a seventh."""
    low, high = np.percentile(samples, (10, 90))
    at_zero = np.mean(np.abs(samples) < 0.03 * high) > 0.15 and low > -0.03 * high
    return bool(at_zero or np.abs(samples).std() < 0.2 * samples.std())


def slowed(blocks: Iterable[Samples], tuning: Tuning) -> Iterator[RealOrComplex]:
    """The signal at `tuning.rate_hz`. WWVB's carrier is mixed down on the way."""
    step, done = tuning.step, 0
    turns = tuning.carrier_hz / tuning.sample_hz if tuning.code == "wwvb" else 0.0
    mixer = np.exp(-2j * np.pi * turns * np.arange(step)) / step
    left: RealOrComplex = np.empty(0)
    for block in blocks:
        wanted = block[:, 0] + 1j * block[:, 1] if tuning.channel is None else block[:, tuning.channel]
        samples = np.concatenate((left, wanted))
        count = len(samples) // step
        rows, left = samples[: count * step].reshape(count, step), samples[count * step :]
        if turns:
            mixed = np.einsum("ij,j->i", rows, mixer.real) + 1j * np.einsum("ij,j->i", rows, mixer.imag)
            yield mixed * np.exp(-2j * np.pi * (turns * step % 1) * np.arange(done, done + count))
        else:
            yield np.einsum("ij->i", rows) / step
        done += count


def level_of(signal: RealOrComplex, tuning: Tuning) -> Samples:
    """Of a stretch of `slowed` signal. Unless the form has a phase, the pulses may point either way."""
    if tuning.has_phase:
        return -np.abs(signal)
    if not tuning.carrier_hz:
        return signal
    # Manchester is a 1 kHz wave that changes sign where AM changes size, so one coherent detector reads both.
    cycle = tuning.rate_hz / (tuning.carrier_hz * tuning.speed)
    mixed = moving_mean((signal - signal.mean()) * np.exp(-2j * np.pi / cycle * np.arange(len(signal))), cycle)
    return np.real(mixed * _phase_remover(mixed, 30 * cycle))


def without_carrier(signal: Baseband, rate_hz: float) -> Samples:
    """WWVB's signed amplitude, with the carrier's offset and drift taken out. Its overall sign is arbitrary."""
    size = 1 << (2 * len(signal)).bit_length()
    doubled = np.fft.fftfreq(size)[np.abs(np.fft.fft(signal**2, size)).argmax()]  # Squaring removes the PM.
    steady = moving_mean(signal * np.exp(-1j * np.pi * doubled * np.arange(len(signal))), max(1.0, rate_hz / 20))
    return np.real(steady * _phase_remover(steady, 5 * rate_hz))


def _phase_remover(signal: Baseband, span: float) -> Baseband:
    stride = max(1, int(span / 16))
    angles = np.unwrap(np.angle(moving_mean(signal**2, span)[::stride]))
    return np.repeat(np.exp(-0.5j * angles), stride)[: len(signal)]


def moving_mean(values: RealOrComplex, span: float) -> RealOrComplex:
    """Centred, over a span of samples that need not be whole. Beyond the ends the values count as zero."""
    whole, part = divmod((span - 1) / 2, 1)
    reach, count = int(whole), len(values)
    padded = np.pad(values, reach + 1)
    sums = np.cumsum(padded)
    inner = sums[2 * reach + 1 : 2 * reach + 1 + count] - sums[:count]
    mean: RealOrComplex = (inner + part * (padded[:count] + padded[2 * reach + 2 :])) / span
    return mean
