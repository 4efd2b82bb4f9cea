"""Reads and writes WAV files a block at a time, with RF64 (EBU Tech 3306) beyond 4 GB."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.recordings.sampled import Sampled
from gridproof_reference.waveforms.signals import Samples

_PCM, _FLOAT, _MU_LAW, _EXTENSIBLE = 1, 3, 7, 0xFFFE
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8), _MU_LAW: (1,)}
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_RIFF_DATA = _UNKNOWN_SIZE - 64
MOST_RATE_HZ = 10_000_000


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64")


@dataclass
class Wav(Sampled):
    file: BinaryIO
    encoding: int
    channels: int
    rate_hz: float
    width: int
    start: int
    count: int
    """The samples of each channel that are really there, which in a truncated file is fewer than it claims."""
    lacking_bytes: int

    def read(self, first: int, count: int) -> Samples:
        """A column for each channel, with full scale as 1."""
        stride = self.channels * self.width
        self.file.seek(self.start + first * stride)
        data = self.file.read(min(count, self.count - first) * stride)
        values: Samples = self._values(data[: len(data) - len(data) % stride])
        return values.reshape(-1, self.channels)

    def _values(self, data: bytes) -> Any:
        if self.encoding == _FLOAT:
            with np.errstate(invalid="ignore"):
                return np.nan_to_num(np.frombuffer(data, f"<f{self.width}").astype(float)).clip(-1e12, 1e12)
        if self.encoding == _MU_LAW:  # ITU-T G.711.
            code = 255 - np.frombuffer(data, np.uint8).astype(int)
            size = (((code & 15) * 8 + 132) << (code >> 4 & 7)) - 132
            return np.where(code & 128, -size, size) / 32768
        if self.width == 1:
            return np.frombuffer(data, np.uint8) / 128 - 1
        if self.width == 3:
            return np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4") / 2.0**31
        return np.frombuffer(data, f"<i{self.width}") / 2.0 ** (8 * self.width - 1)


def open_wav(file: BinaryIO) -> Wav:
    end = file.seek(0, io.SEEK_END)
    file.seek(8)
    if file.read(4) != b"WAVE":
        raise UsageError("offset 8: a RIFF file, but not a WAV file")
    layout, long_size = None, None
    while len(chunk := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", chunk)
        start = file.tell()
        body = file.read(min(size, 40))
        if name == b"fmt ":
            layout = _layout(body, start)
        elif name == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
        elif name == b"data":
            if layout is None:
                raise UsageError(f"offset {start - 8}: the samples come before the fmt chunk that describes them")
            stated = size if size not in (0, _UNKNOWN_SIZE) else long_size or 0
            if size in (0, _UNKNOWN_SIZE):  # Also left so by a recorder that was cut off, or wrote to a pipe.
                size = long_size or end
            encoding, channels, rate_hz, width = layout
            if not (count := min(size, end - start) // (channels * width)):
                raise UsageError(f"offset {start}: the WAV file holds no samples")
            return Wav(file, encoding, channels, rate_hz, width, start, count, max(0, start + stated - end))
        file.seek(start + size + size % 2)
    raise UsageError(f"offset {end}: the WAV file ends before its samples begin")


def _layout(body: bytes, offset: int) -> tuple[int, int, int, int]:
    if len(body) < 16:
        raise UsageError(f"offset {offset}: the fmt chunk is cut short")
    encoding, channels, rate_hz, _, stride, bits = struct.unpack_from("<HHIIHH", body)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(body[24:26], "little")
    if not channels or stride % channels or not 0 < rate_hz <= MOST_RATE_HZ:
        raise UsageError(f"offset {offset}: {channels} channels in {stride} bytes at {rate_hz} samples/s is unusable")
    if stride // channels not in _WIDTHS.get(encoding, ()):
        raise UsageError(f"offset {offset}: WAV encoding {encoding} of {bits} bits is not read; save it as PCM")
    return encoding, channels, rate_hz, stride // channels


def write_wav(file: BinaryIO, blocks: Iterable[Samples], rate_hz: int, channels: int, most_samples: int) -> None:
    """16-bit PCM. `most_samples`, for each channel, tells beforehand whether plain WAV can hold them."""
    long = most_samples * channels * 2 > _MOST_RIFF_DATA
    file.write(_header(rate_hz, channels, 0, long))
    size = sum(file.write(np.rint(block.clip(-1, 1) * 32767).astype("<i2").tobytes()) for block in blocks)
    file.seek(0)
    file.write(_header(rate_hz, channels, size, long))


def _header(rate_hz: int, channels: int, size: int, long: bool) -> bytes:
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, _PCM, channels, rate_hz, rate_hz * channels * 2, channels * 2, 16)
    if not long:
        return struct.pack("<4sI4s", b"RIFF", size + 36, b"WAVE") + layout + struct.pack("<4sI", b"data", size)
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, size + 72, size, size // (channels * 2), 0)
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + layout + b"data\xff\xff\xff\xff"
