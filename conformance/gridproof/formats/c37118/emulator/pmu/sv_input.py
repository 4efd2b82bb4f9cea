"""The emulated PMU's input of Sampled Values: it knows only the frames that it is given."""

from __future__ import annotations

import contextlib
import socket
import struct
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np

from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu
from gridproof.formats.c37118.emulator.pmu.meter import Terminals
from gridproof.formats.c37118.emulator.pmu.settings import INPUTS
from gridproof.links.ethernet import LARGEST_FRAME, raw_socket
from gridproof_reference.phasor.signals import Floats
from gridproof_reference.sv import decode
from gridproof_reference.sv.bulk import Layout, Rows
from gridproof_reference.sv.frames import AMPERES_PER_COUNT, DATASET_SIZE, ETHERTYPE, VOLTS_PER_COUNT, rates_at

USUAL_WAIT_S = 0.003
"""How long after its time a frame is still taken."""
_KEPT_SAMPLES = 1 << 18
_REACH = 8
"""Samples on each side from which one between them is worked out."""
_LOWEST_SAMPLE_HZ = 4000
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")


class SvTerminals(Terminals):
    """Follows the first stream that it meets. A sample that is late or absent reads as zero, and is not flagged."""

    currents_differ = True

    def __init__(self, volts: float, amperes: float, wait_s: float) -> None:
        self._per_unit = np.array([AMPERES_PER_COUNT / amperes] * 3 + [VOLTS_PER_COUNT / volts] * 3)
        self._wait_s = wait_s
        self._layout: Layout | None = None
        self._sample_hz = _LOWEST_SAMPLE_HZ
        self._numbers = np.zeros(_KEPT_SAMPLES, np.int64)
        """Of the sample in each place of the ring, counted from 1970."""
        self._samples = np.zeros((6, _KEPT_SAMPLES))

    def apply(self, *given: object, **named: object) -> None:
        """No source is wired to it."""

    def receive(self, rows: Rows, arrivals: Floats, nominal_hz: int) -> None:
        """Frames of one size, and the UTC time at which each came."""
        layout = self._layout
        if layout is None or arrivals[0] - self._numbers.max() / self._sample_hz > 1:
            layout = self._layout = _layout_of(rows[0].tobytes())
        if layout is None or rows.shape[1] != len(layout.template):
            return
        # A frame does not say its rate, so the nominal frequency must.
        self._sample_hz = next(each.sample_hz for each in rates_at(nominal_hz).values() if each.asdus == layout.asdus)
        counts = layout.counts(rows).astype(np.int64)
        # Nor does it say its second: that is the one which puts it nearest to its arrival.
        ages_s = arrivals - counts[:, -1] / self._sample_hz
        socs = np.rint(ages_s)
        taken = layout.fits(rows) & (np.abs(ages_s - socs) <= self._wait_s)
        numbers = (socs.astype(np.int64)[:, None] * self._sample_hz + counts)[taken].ravel()
        values = layout.values(rows)[taken][:, :, [0, 1, 2, 4, 5, 6]].reshape(-1, 6)
        self._numbers[numbers % _KEPT_SAMPLES] = numbers
        self._samples[:, numbers % _KEPT_SAMPLES] = (values * self._per_unit).T

    def sample(self, soc: int, seconds: Floats, currents: bool) -> Floats:
        """By a windowed sinc, since straight lines would lose the high harmonics."""
        places = seconds * self._sample_hz
        before = np.floor(places).astype(np.int64)
        taps = np.arange(1 - _REACH, _REACH + 1)
        fractions, which = np.unique(np.round(places - before, 7), return_inverse=True)
        distances = taps - fractions[:, None]
        weights = np.sinc(distances) * np.cos(np.pi * distances / (2 * _REACH)) ** 4
        weights /= weights.sum(axis=1, keepdims=True)
        first = before.min() + taps[0]
        numbers = soc * self._sample_hz + np.arange(first, before.max() + taps[-1] + 1)
        ring = numbers % _KEPT_SAMPLES
        held = (self._samples[:3] if currents else self._samples[3:])[:, ring] * (self._numbers[ring] == numbers)
        return np.asarray(np.einsum("pnt,nt->pn", held[:, before[:, None] + taps - first], weights[which]))


def _layout_of(data: bytes) -> Layout | None:
    frame = decode(data)[0]
    if frame is None or len(frame.asdus) not in [each.asdus for each in rates_at(50).values()]:
        return None
    alike = {replace(each, smp_cnt=0, data=bytes(len(each.data))) for each in frame.asdus}
    return Layout(frame) if len(alike) == 1 and len(frame.asdus[0].data) == DATASET_SIZE else None


class SubscribingPmu:
    """The emulated PMU, fed from an interface. The kernel times each arrival, so its own delays lose nothing."""

    def __init__(self, pmu: EmulatedPmu, interface: str, wait_s: float) -> None:
        rated = {each.is_current: each.rated for each in INPUTS}
        self._pmu = pmu
        self._terminals = pmu.terminals = SvTerminals(rated[False], rated[True], wait_s)
        self._wire = raw_socket(interface, ETHERTYPE)
        self._wire.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._wire.setblocking(False)

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        return self._pmu.accept(peer)

    def run_until(self, now: float) -> None:
        for size, group in groupby(self._arrived(), lambda each: len(each[0])):
            frames, arrivals = zip(*group, strict=True)
            rows = np.frombuffer(b"".join(frames), np.uint8).reshape(-1, size)
            self._terminals.receive(rows, np.array(arrivals), self._pmu.settings.nominal_hz)
        self._pmu.run_until(now)

    def _arrived(self) -> list[tuple[bytes, float]]:
        frames = []
        with contextlib.suppress(OSError):
            while True:
                data, stamps, _, _ = self._wire.recvmsg(LARGEST_FRAME, socket.CMSG_SPACE(_TIMESPEC.size))
                seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
                frames.append((data, seconds + nanoseconds / 1e9))
        return frames


def input_delay_s(wait_s: float) -> float:
    """How much later than with analog inputs a report can be worked out. A frame holds under 1 ms of samples."""
    return wait_s + _REACH / _LOWEST_SAMPLE_HZ + 0.001
