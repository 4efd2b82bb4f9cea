"""Aligns the inputs by time stamp, and serves them as one stream. It keeps no clock: the data drives it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.concentrator.inputs import Input, InputParts, Moment, Report
from gridproof.formats.c37118.emulator.pmu.device import command_in
from gridproof.formats.c37118.emulator.pmu.settings import STATION
from gridproof_reference.c37118 import (
    Command,
    Config2Frame,
    DataBlock,
    DataFrame,
    Format,
    Frame,
    Framer,
    HeaderFrame,
    PhasorChannel,
    PmuConfig,
    Stat,
    encode,
)

OUTPUT_IDCODE = 60_000
WAIT_FRAMES = 6
_LATE_S = 5
_FORMAT = Format.FLOAT_PHASORS | Format.FLOAT_FREQ
_PASSED_ON = 0xFFFF & ~Stat.CONFIG_CHANGE


def block_of(report: Report, stat: int = 0) -> DataBlock:
    values = report.values
    numbers = (values.phasors[0, 0].real, values.phasors[0, 0].imag, values.frequency_hz[0])
    real, imaginary, hz = (float(each) if abs(each) < 1e38 else math.nan for each in numbers)
    return DataBlock(int(values.stat[0]) & _PASSED_ON | stat, ((real, imaginary),), hz, 0.0)


def is_out_of_sync(report: Report) -> bool:
    return bool(report.values.stat[0] & Stat.SYNC_LOST)


def block_for(source: Input, moment: Moment) -> DataBlock:
    """The input's part of the frame for this moment, taken off its queue if it is there."""
    if source.queue and source.queue[0].moment == moment:
        return block_of(source.queue.popleft())
    if source.queue and is_out_of_sync(source.queue[0]):
        return block_of(source.queue.popleft(), Stat.SORTED_BY_ARRIVAL)
    if len(source.queue) > WAIT_FRAMES and source.queue[0].moment > source.queue[-1].moment:
        source.queue.popleft()  # A stamp from the future would hold up all that follows it.
    return DataBlock(Stat.DATA_INVALID, ((math.nan, math.nan),), math.nan, math.nan)


@dataclass(frozen=True)
class Parts:
    input: InputParts = field(default_factory=InputParts)
    block_for: Callable[[Input, Moment], DataBlock] = block_for
    wait_frames: int = WAIT_FRAMES


class Concentrator:
    def __init__(self, inputs: list[Input], parts: Parts) -> None:
        self.inputs, self.parts = inputs, parts
        self._listeners: dict[Peer, bool] = {}
        self._last = Moment(0, False, 0)
        self._rate = 30

    @property
    def config(self) -> Config2Frame:
        self._rate = next((each.config.data_rate for each in self.inputs[::-1] if each.config), self._rate)
        pmus = tuple(
            PmuConfig(station=STATION, idcode=each.idcode, format=_FORMAT, phasors=(PhasorChannel("VA"),))
            for each in self.inputs
        )
        return Config2Frame(idcode=OUTPUT_IDCODE, data_rate=self._rate, pmus=pmus)

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        framer = Framer()

        def receive(data: bytes) -> None:
            for piece in framer.feed(data):
                cmd = command_in(piece, OUTPUT_IDCODE)
                header = HeaderFrame(idcode=OUTPUT_IDCODE, text="Gridproof's emulated concentrator")
                replies: dict[int | None, Frame] = {Command.SEND_HEADER: header, Command.SEND_CFG2: self.config}
                if cmd in replies:
                    peer.send(encode(replace(replies[cmd], soc=self._last.soc)))
                elif cmd in (Command.DATA_ON, Command.DATA_OFF):
                    self._listeners[peer] = cmd == Command.DATA_ON

        return receive

    def run_until(self, now: float) -> None:
        # No input is late until all have been read dry, so a busy host makes none late.
        while sum(each.poll() for each in self.inputs):
            pass
        self._listeners = {peer: on for peer, on in self._listeners.items() if not peer.closed}
        config = self.config
        while (leader := self._next_report()) is not None:
            moment = self._last = leader.moment
            blocks = tuple(self.parts.block_for(each, moment) for each in self.inputs)
            fraction = min(round(moment.fraction_s * config.time_base), config.time_base - 1)
            frame = DataFrame(idcode=OUTPUT_IDCODE, soc=moment.soc, fraction=fraction, blocks=blocks)
            for peer in [peer for peer, on in self._listeners.items() if on]:
                peer.send(encode(frame, config))

    def _next_report(self) -> Report | None:
        queues = [each.queue for each in self.inputs]
        for queue in queues:
            while queue and self._is_late(queue[0]):
                queue.popleft()
        heads = [queue[0] for queue in queues if queue]
        if not heads or (len(heads) < len(queues) and max(map(len, queues)) <= self.parts.wait_frames):
            return None
        return min(heads, key=lambda report: (is_out_of_sync(report), report.moment))

    def _is_late(self, report: Report) -> bool:
        """Its frame has gone. One from much earlier means that time was set back."""
        return (
            not is_out_of_sync(report) and self._last.soc - _LATE_S < report.moment.soc and report.moment <= self._last
        )
