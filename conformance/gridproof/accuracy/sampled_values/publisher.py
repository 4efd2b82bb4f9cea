"""The process that sends each frame at its time. It ends when its input does, so it cannot outlive its parent.

Its first line of input is a `Setup`. Each later line is an `Order`, and is answered with a line that is a `Status`.
"""

from __future__ import annotations

import contextlib
import gc
import os
import select
import socket
import sys
import time
from collections import Counter
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof.accuracy.sampled_values.stream import SvStream
from gridproof.core.errors import HarnessError
from gridproof.links.base import reason
from gridproof.links.ethernet import EVERY_ETHERTYPE, LARGEST_FRAME, raw_socket
from gridproof_reference.phasor.signals import Signal
from gridproof_reference.sv.codec import appid_of, decode

_LISTEN_S = 1.0
_BLOCKS_PER_S = 100
_PRIORITY = 10
_LONGEST_CATCH_UP_S = 0.2
"""After a longer stall, or a step of the clock, it goes on from the present."""
_RESOLUTION_S = 1e-5


class Setup(NamedTuple):
    keys: SvKeys
    primaries: Primaries
    nominal_hz: int
    allowed_s: float


class Order(NamedTuple):
    """With no signal, it only asks for the status."""

    signal: Signal | None = None
    epoch_soc: int = 0


class Status(NamedTuple):
    """Its times are UTC, by this host's clock."""

    applied_at: float
    """Of the first sample of the present signal."""
    sent_until: float
    broken_at: float
    """When the stream last began, or had a frame that was late or not sent."""
    cause: str
    frames: int
    late_frames: int
    lateness_s: tuple[float, float, float]
    """The median, the 99.9th percentile and the worst, from a frame's newest sample until the kernel had it."""
    real_time: bool
    """It was granted real-time priority."""


SETUP, ORDER, STATUS = TypeAdapter(Setup), TypeAdapter(Order), TypeAdapter(Status)


def require_unused(keys: SvKeys) -> None:
    """Raises HarnessError if another stream on the wire could be taken for ours."""
    with raw_socket(keys.interface, EVERY_ETHERTYPE) as wire:
        end = time.monotonic() + _LISTEN_S
        while (left_s := end - time.monotonic()) > 0 and select.select([wire], [], [], left_s)[0]:
            data = wire.recv(LARGEST_FRAME)
            if (appid := appid_of(data)) is None:
                continue
            frame = decode(data)[0]
            taken = [f"APPID {appid:#06x}"] if appid == keys.appid else []
            if frame and any(each.sv_id == keys.sv_id for each in frame.asdus):
                taken.append(f"svID {keys.sv_id}")
            if taken:
                raise HarnessError(
                    f"{data[6:12].hex('-')} already sends {' and '.join(taken)} on {keys.interface}, so nothing was "
                    "published; disconnect it, or choose another `appid` and `sv_id`"
                )


class Publisher:
    def __init__(self, setup: Setup, wire: socket.socket, real_time: bool) -> None:
        self._setup, self._wire, self._real_time = setup, wire, real_time
        self._lateness: Counter[int] = Counter()
        self._late_frames, self._worst_s = 0, 0.0
        self._signal, self._epoch_soc = Signal(setup.nominal_hz, setup.nominal_hz), int(time.time())
        self._stream = SvStream(setup.keys, setup.primaries, setup.nominal_hz)
        self._begin("it had just begun")
        self._applied_at = self._broken_at

    def obey(self, order: Order) -> None:
        if order.signal is None:
            return
        keys, nominal_hz = self._setup.keys, order.signal.nominal_hz
        if keys.rate_at(nominal_hz) != self._stream.rate:
            self._stream = SvStream(keys, self._setup.primaries, nominal_hz)
            self._begin("its rate had just changed")
        self._signal, self._epoch_soc = order.signal, order.epoch_soc
        self._applied_at = self._next_sample / self._stream.rate.sample_hz

    def send_block(self) -> None:
        stream, (sample_hz, asdus) = self._stream, self._stream.rate
        first, frames = self._next_sample, stream.rate.frames_per_s // _BLOCKS_PER_S
        seconds = (first - self._epoch_soc * sample_hz + np.arange(frames * asdus)) / sample_hz
        rows = stream.new_rows(first, frames)
        stream.fill(rows, self._signal.sample(seconds), self._signal.current_gain)
        for row in rows:
            self._next_sample += asdus
            due = (self._next_sample - 1) / sample_hz
            wait_s = due - time.time()
            if abs(wait_s) > _LONGEST_CATCH_UP_S:
                self._note(abs(wait_s))
                self._begin(f"it stalled, or the clock stepped, by {abs(wait_s):.3g} s")
                return
            if wait_s > 0:
                time.sleep(wait_s)
            try:
                self._wire.send(row.data)
            except OSError as error:
                self._late_frames += 1
                self._break(f"a frame could not be sent: {reason(error)}")
            else:
                self._note(abs(time.time() - due))

    def status(self) -> Status:
        steps = sorted(self._lateness) or [0]
        reached = np.cumsum([self._lateness[step] for step in steps])
        median, rare = (steps[np.searchsorted(reached, share * reached[-1])] * _RESOLUTION_S for share in (0.5, 0.999))
        return Status(
            applied_at=self._applied_at,
            sent_until=self._next_sample / self._stream.rate.sample_hz,
            broken_at=self._broken_at,
            cause=self._cause,
            frames=int(reached[-1]),
            late_frames=self._late_frames,
            lateness_s=(median, rare, self._worst_s),
            real_time=self._real_time,
        )

    def _begin(self, cause: str) -> None:
        rate = self._stream.rate
        self._next_sample = int((time.time() + 1 / _BLOCKS_PER_S) * rate.frames_per_s) * rate.asdus
        self._break(cause)

    def _note(self, late_s: float) -> None:
        # Two digits keep the table short, and so the time that a status takes.
        steps = round(late_s / _RESOLUTION_S)
        self._lateness[steps if steps < 100 else round(steps, 2 - len(str(steps)))] += 1
        self._worst_s = max(self._worst_s, late_s)
        if late_s > self._setup.allowed_s:
            self._late_frames += 1
            self._break(f"a frame left over {1e3 * self._setup.allowed_s:.3g} ms after its time")

    def _break(self, cause: str) -> None:
        self._broken_at, self._cause = time.time(), cause


def _take_priority() -> bool:
    with contextlib.suppress(OSError):
        if sys.platform == "linux":
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
            return True
    return False


def publish(setup: Setup) -> None:
    require_unused(setup.keys)
    gc.freeze()
    with raw_socket(setup.keys.interface) as wire:
        wire.setblocking(False)
        publisher = Publisher(setup, wire, _take_priority())
        while True:
            # The parent waits for each answer, so no order lies unseen in the buffer.
            asked = select.select([sys.stdin], [], [], 0)[0]
            if asked:
                if not (line := sys.stdin.readline()):
                    return
                publisher.obey(ORDER.validate_json(line))
            # A block comes before the answer, which so tells of any stall up to the question.
            publisher.send_block()
            if asked:
                os.write(sys.stdout.fileno(), STATUS.dump_json(publisher.status()) + b"\n")


def main() -> None:
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            if line := sys.stdin.readline():
                setup = SETUP.validate_json(line)
                print("{}", flush=True)
                publish(setup)
        except (HarnessError, OSError) as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
