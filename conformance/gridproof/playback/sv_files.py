"""Writes a planned record as a pcap of Sampled Values, for a hardware player."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from gridproof.accuracy.sampled_values.stream import SvStream
from gridproof.playback.manifest import PlannedRecord
from gridproof.playback.samples import seconds_of
from gridproof.targets.files import writing

_ETHERNET = 1
# In microseconds, which every player reads. The phase is carried by smpCnt, not by these times.
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 0xFFFF, _ETHERNET)
_PACKET_HEADER_SIZE = 16


def packet_size(stream: SvStream) -> int:
    return _PACKET_HEADER_SIZE + len(stream.layout.template)


def write_pcap(path: Path, record: PlannedRecord, stream: SvStream, nominal_hz: int) -> None:
    """A packet's time is that of its newest sample."""
    rate, size = stream.rate, len(stream.layout.template)
    packets = np.empty((rate.frames_per_s, packet_size(stream)), np.uint8)
    headers, frames = packets[:, :_PACKET_HEADER_SIZE].view("<u4"), packets[:, _PACKET_HEADER_SIZE:]
    frames[:] = stream.new_rows(0, rate.frames_per_s)
    headers[:, 1] = np.rint(stream.layout.counts(frames)[:, -1] * 1e6 / rate.sample_hz)
    headers[:, 2:] = size
    with writing(path) as (unfinished,), unfinished.open("wb") as file:
        file.write(_FILE_HEADER)
        for second in seconds_of(record, nominal_hz, rate.sample_hz):
            headers[:, 0] = second.soc
            stream.fill(frames, second.voltages_pu, second.current_gain)
            file.write(packets.data)
