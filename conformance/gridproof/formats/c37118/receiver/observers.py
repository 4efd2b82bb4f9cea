"""How we learn what a receiver understood: from a concentrator's output, or from a library's adapter."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gridproof.core.errors import HarnessError
from gridproof.core.verdicts import fail, not_measured
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.links.adapter import AdapterProcess
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import data_frame_size

_CONNECT, _RECEIVED = "c37118.connect", "c37118.received"


class Seen(NamedTuple):
    idcode: int
    soc: int
    fraction_s: float
    stat: int
    phasor: complex
    frequency_hz: float
    data: bytes = b""
    config: Config | None = None
    """That of `data`."""


class Observer(ABC):
    misfits = 0
    """Output frames that did not fit the output's own configuration."""
    last_misfit = b""
    deadline = math.inf
    """By `time.monotonic`. Past it, an output that is gone is not long waited for."""

    @abstractmethod
    def poll(self) -> list[Seen]:
        """What it has understood since the last call."""

    def reconnect(self) -> bool:
        """Have the receiver connect anew, if we can make it."""
        return False


class OutputObserver(Observer):
    def __init__(self, bench: PmuBench, rate: int) -> None:
        self._bench, self._rate = bench, rate
        self._pmu: Pmu | None = None
        self._frames: list[bytes] = []

    def poll(self) -> list[Seen]:
        pmu = self._pmu = self._pmu or self._connect()
        pmu.deadline = self.deadline
        try:
            pmu.start()
            pmu.link.drain()
        except LinkClosed as closed:
            pmu.reconnect(str(closed))
        frames, self._frames[:] = list(self._frames), []
        if not frames:
            return []
        size = data_frame_size(pmu.config)
        fitting = [frame for frame in frames if len(frame) == size]
        self.misfits += len(frames) - len(fitting)
        self.last_misfit = next((frame for frame in frames if len(frame) != size), self.last_misfit)
        return list(self._read(pmu, fitting)) if fitting else []

    def _connect(self) -> Pmu:
        pmu = self._bench.pmu()
        if pmu.config.data_rate != self._rate:
            not_measured(f"its output has DATA_RATE {pmu.config.data_rate} and we send {self._rate}; see --rate")
        pmu.link.on_data = self._frames.append
        return pmu

    def _read(self, pmu: Pmu, frames: list[bytes]) -> Iterator[Seen]:
        values = pmu.measurements(frames)
        for block in values.pmus:
            for row, data in enumerate(frames if block.config.phasors else []):
                soc, fraction_s = int(values.soc[row]), float(values.fraction_s[row])
                measured = int(block.stat[row]), complex(block.phasors[row, 0]), float(block.frequency_hz[row])
                yield Seen(block.config.idcode, soc, fraction_s, *measured, data, pmu.config)


class LibraryObserver(Observer):
    def __init__(self, adapter: AdapterProcess, url: str, idcode: int, edition: int, time_base: int) -> None:
        self._adapter, self._time_base = adapter, time_base
        self._request: dict[str, Any] = {"url": url, "idcode": idcode, "edition": edition}
        self._down = False

    def reconnect(self) -> bool:
        if not {_CONNECT, _RECEIVED} <= self._adapter.hello.ops:
            raise HarnessError(f"adapter.command: the adapter does not offer {_CONNECT} and {_RECEIVED}")
        reply = self._adapter.call(_CONNECT, **self._request)
        if reply.outcome != "ok":
            raise HarnessError(f"adapter.command: {_CONNECT} gave {reply.outcome}: {reply.why}")
        self._down = False
        return True

    def poll(self) -> list[Seen]:
        """A crash ends the check. Until it is connected again, the library has understood nothing more."""
        if self._down:
            return []
        reply = self._adapter.call(_RECEIVED)
        self._down = reply.broke_down
        if reply.outcome == "crash":
            fail(
                f"the library crashed: {reply.why}",
                [f"its stderr ends: {line}" for line in reply.stderr.splitlines()[-3:]],
                symptoms=["crash"],
            )
        try:
            return [self._seen(frame) for frame in reply.ok.get("frames", [])]
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise HarnessError(f"adapter.command: the reply to {_RECEIVED} is not as documented: {error!r}") from None

    def _seen(self, frame: dict[str, Any]) -> Seen:
        pmu = frame["pmus"][0]
        pair, hz = pmu["phasors"][0] or (np.nan, np.nan), pmu["frequency_hz"]
        time = int(frame["soc"]), frame["fraction"] / self._time_base
        return Seen(int(frame["idcode"]), *time, int(pmu["stat"]), complex(*pair), np.nan if hz is None else float(hz))
