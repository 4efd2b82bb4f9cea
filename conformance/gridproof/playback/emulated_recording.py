"""Plays a plan's records to the emulated PMU, which takes its time from their IRIG-B or their packets."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import UTC
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridproof.core.errors import UsageError
from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.pmu.launch import Options, build
from gridproof.formats.c37118.emulator.pmu.meter import Terminals
from gridproof.formats.c37118.emulator.pmu.settings import Settings
from gridproof.formats.c37118.emulator.pmu.sv_input import USUAL_WAIT_S, SvTerminals, input_delay_s
from gridproof.formats.comtrade.records.loading import load_record
from gridproof.formats.timecodes.recordings.reading import read_recording
from gridproof.pcap.containers import read_blocks, read_packets
from gridproof.pcap.errors import Damaged
from gridproof.pcap.signatures import is_capture, unzipped
from gridproof.playback.manifest import Manifest
from gridproof.targets.files import writing
from gridproof_reference import irigb
from gridproof_reference.phasor.signals import Floats

_HEAD_BYTES = 4096


class _Recorded(Terminals):
    currents_differ = True

    def __init__(self, path: Path, start_soc: int, rated: list[float]) -> None:
        record, _ = load_record(path, {})
        self._start_soc, self._times_s = start_soc, record.times_s
        self._rows_pu = np.ascontiguousarray((record.values / rated).T)

    def sample(self, soc: int, seconds: Floats, currents: bool) -> Floats:
        seconds = seconds + (soc - self._start_soc)
        first, end = np.searchsorted(self._times_s, seconds[[0, -1]])
        near = slice(max(first - 2, 0), end + 2)
        rows = self._rows_pu[3:] if currents else self._rows_pu[:3]
        return np.array([np.interp(seconds, self._times_s[near], row[near]) for row in rows])


class _Recorder(Peer):
    def __init__(self, write: Callable[[bytes], object]) -> None:
        self._write = write

    def send(self, data: bytes) -> None:
        self._write(data)


def play(manifest: Manifest, folder: Path, options: Options, settings: Settings, log: Path) -> None:
    """Writes the bytes that the PMU sends. Of the manifest, only the names of the files and the ratings are used."""
    pmu, rated = None, [manifest.volts] * 3 + [manifest.amperes] * 3
    subscriber = SvTerminals(manifest.volts, manifest.amperes, USUAL_WAIT_S)
    with writing(log) as (unfinished,), unfinished.open("wb") as file:
        for record in manifest.records:
            if record.irigb:
                moments = _analog(folder / record.file, folder / record.irigb, rated)
            else:
                moments = _sampled_values(folder / record.file, subscriber, settings.nominal_hz)
            for terminals, now in moments:
                if pmu is None:
                    pmu = build(options, settings, now)
                    pmu.stream_unasked(_Recorder(file.write))
                pmu.terminals = terminals
                pmu.run_until(now)


def _analog(cfg: Path, irigb: Path, rated: list[float]) -> Iterator[tuple[Terminals, float]]:
    """The PMU's input, with each time up to which it may run."""
    start_soc, seconds = _span_of(irigb)
    terminals = _Recorded(cfg, start_soc, rated)
    for second in range(seconds + 1):
        yield terminals, start_soc + second


def _sampled_values(path: Path, terminals: SvTerminals, nominal_hz: int) -> Iterator[tuple[Terminals, float]]:
    try:
        with path.open("rb") as file:
            if not is_capture(unzipped(file.read(_HEAD_BYTES))):
                raise UsageError(f"{path} is not a pcap, so it is not the plan's file; write the plan again")
        for packets in read_packets(read_blocks(path)):
            if not len(packets.size):
                continue
            if np.ptp(packets.size):
                raise UsageError(f"{path}: its packets are not all of one size, so it is not the plan's file")
            frames = sliding_window_view(np.frombuffer(packets.data, np.uint8), int(packets.size[0]))
            next_seconds = np.flatnonzero(np.diff(np.floor(packets.time_s))) + 1
            for numbers in np.split(np.arange(len(packets.start)), next_seconds):
                times_s = packets.time_s[numbers]
                terminals.receive(frames[packets.start[numbers]], times_s, nominal_hz)
                yield from ((terminals, now - input_delay_s(0)) for now in times_s[[0, -1]])
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    except Damaged as error:
        raise UsageError(f"{path}: {error}") from None


def _span_of(path: Path) -> tuple[int, int]:
    """The UTC second at which a recording of IRIG-B starts, and how many it lasts."""
    socs = []
    for received in read_recording(path, "irigb"):
        if frame := irigb.decode(received.symbols)[0]:
            soc = int(frame.utc_minute().replace(tzinfo=UTC).timestamp()) + frame.second
            socs.append((soc, round(float(received.place.split()[0]))))
    if not socs:
        raise UsageError(f"{path} holds no frame of IRIG-B")
    return socs[0][0] - socs[0][1], socs[-1][1] + 1
