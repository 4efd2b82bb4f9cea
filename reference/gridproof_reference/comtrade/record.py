"""A COMTRADE record as values: its configuration, its samples as stored, and what they mean."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
REVISIONS = (1991, 1999, 2001, 2013)
NO_TIMESTAMP = 0xFFFFFFFF
FLOAT32_MAX = 3.4028235e38


class DataType(StrEnum):
    ASCII = "ASCII"
    BINARY = "BINARY"
    BINARY32 = "BINARY32"
    FLOAT32 = "FLOAT32"


ANALOG_DTYPES = {DataType.BINARY: "<i2", DataType.BINARY32: "<i4", DataType.FLOAT32: "<f4"}


@dataclass(frozen=True, slots=True)
class AnalogChannel:
    ch_id: str
    ph: str = ""
    ccbm: str = ""
    uu: str = "NONE"
    a: float = 1.0
    b: float = 0.0
    skew_us: float = 0.0
    min: float = -32767
    max: float = 32767
    primary: float = 1.0
    secondary: float = 1.0
    ps: str = "P"
    """P or S; empty where the file does not say, as in 1991."""

    def factor_to(self, side: str) -> float:
        """What turns ax+b into a value on side P or S; NaN where the file does not tell."""
        if self.ps == side:
            return 1.0
        if not (self.ps and self.primary and self.secondary):
            return np.nan
        return self.primary / self.secondary if side == "P" else self.secondary / self.primary


@dataclass(frozen=True, slots=True)
class StatusChannel:
    ch_id: str
    ph: str = ""
    ccbm: str = ""
    y: int = 0


@dataclass(frozen=True, slots=True)
class Rate:
    samp_hz: float
    endsamp: int
    leads_in: bool = field(default=False, compare=False, repr=False)
    """Whether the step to its first sample is at this rate, and not at the one before. The timestamps tell."""


@dataclass(frozen=True, slots=True)
class Stamp:
    year: int
    month: int
    day: int
    hour: int = 0
    minute: int = 0
    second: int = 0
    nanosecond: int = 0

    @property
    def epoch_ns(self) -> int:
        """Nanoseconds since 1970 on the stamp's own clock: no time code is applied."""
        since = datetime(self.year, self.month, self.day, self.hour, self.minute) - datetime(1970, 1, 1)
        return (since.days * 86400 + since.seconds + self.second) * 10**9 + self.nanosecond


@dataclass(frozen=True, slots=True)
class Config:
    station_name: str = ""
    rec_dev_id: str = ""
    revision: int = 2013
    """One of REVISIONS: the layout that was read, whatever year the file gave."""
    analogs: tuple[AnalogChannel, ...] = ()
    statuses: tuple[StatusChannel, ...] = ()
    lf_hz: float | None = None
    rates: tuple[Rate, ...] = ()
    """With nrates = 0 this is the single Rate(0, endsamp)."""
    start: Stamp | None = None
    trigger: Stamp | None = None
    ft: DataType = DataType.ASCII
    timemult: float = 1.0
    nanoseconds: bool = False
    """Whether the stamps have nine decimals and the DAT timestamps count nanoseconds (2013 only)."""
    time_code: str | None = None
    local_code: str | None = None
    tmq_code: int | None = None
    leapsec: int | None = None

    @property
    def endsamp(self) -> int:
        return self.rates[-1].endsamp if self.rates else 0

    @property
    def has_rates(self) -> bool:
        return bool(self.rates) and all(rate.samp_hz > 0 for rate in self.rates)

    @property
    def tick_s(self) -> float:
        """The length of one count of a DAT timestamp."""
        return self.timemult * (1e-9 if self.nanoseconds else 1e-6)

    @property
    def trigger_s(self) -> float | None:
        """The trigger's time after the first sample."""
        return (self.trigger.epoch_ns - self.start.epoch_ns) / 1e9 if self.start and self.trigger else None

    @property
    def missing_marker(self) -> float | None:
        """The stored number that means missing. 1991 BINARY has none here: its 0xFFFF is also -1."""
        if self.ft is DataType.ASCII:
            return {1991: 999999, 2013: None}.get(self.revision, 99999)
        if self.ft is DataType.BINARY:
            return None if self.revision == 1991 else -(2**15)
        return -(2**31) if self.ft is DataType.BINARY32 else float(np.finfo(np.float32).min)

    @property
    def status_words(self) -> int:
        return -(-len(self.statuses) // 16)

    @property
    def row_dtype(self) -> np.dtype[Any]:
        """One sample of a binary DAT (8.6)."""
        analog = ("analog", ANALOG_DTYPES[self.ft], (len(self.analogs),))
        return np.dtype([("n", "<u4"), ("timestamp", "<u4"), analog, ("status", "<u2", (self.status_words,))])

    def rate_times_s(self, first_row: int, count: int) -> Array:
        """Times of rows by the rates."""
        times = np.arange(first_row, first_row + count, dtype=np.float64)
        begin, begin_s, period_s = 0, 0.0, 0.0
        with np.errstate(all="ignore"):
            for place, rate in enumerate(self.rates, 1):
                end = max(begin, rate.endsamp if place < len(self.rates) else first_row + count)
                if rate.leads_in and begin:
                    begin_s += 1 / rate.samp_hz - period_s
                period_s = 1 / rate.samp_hz
                segment = times[max(begin - first_row, 0) : max(end - first_row, 0)]
                segment -= begin
                segment /= rate.samp_hz
                segment += begin_s
                begin, begin_s = end, begin_s + (end - begin) / rate.samp_hz
        return times


def contiguous(table: Array) -> Array:
    """Like np.ascontiguousarray, but faster for columns cut from wider rows, since it copies each row as one item."""
    if table.flags.c_contiguous or table.strides[1] != table.itemsize:
        return np.ascontiguousarray(table)
    return table.view(f"V{table.shape[1] * table.itemsize}").copy().view(table.dtype)


def pack_status(status: Array) -> Array:
    """Rows of 0 and 1 as 16-bit words, with channel 1 in bit 0."""
    rows, channels = status.shape
    packed = np.zeros((rows, -(-channels // 16) * 2), np.uint8)
    packed[:, : -(-channels // 8)] = np.packbits(status.astype(bool), axis=1, bitorder="little")
    return packed.view("<u2")


@dataclass(frozen=True, eq=False)
class Record:
    """A whole record, or a block of its rows. Arrays have a row a sample and a column a channel."""

    config: Config
    numbers: Array
    timestamps: Array
    """As stored, in float64, with NaN where there is none."""
    analog: Array
    """As stored, missing markers included. An empty ASCII field is NaN."""
    status_words: Array
    """See `pack_status`."""
    hdr: str | None = None
    inf: str | None = None
    first_row: int = field(default=0, kw_only=True)
    """How many rows come before this block."""

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def status(self) -> Array:
        octets = np.ascontiguousarray(self.status_words, "<u2").view(np.uint8)
        return np.unpackbits(octets, axis=1, count=len(self.config.statuses), bitorder="little")

    @cached_property
    def missing(self) -> Array:
        marker = self.config.missing_marker
        absent: Array = np.zeros(self.analog.shape, bool) if marker is None else self.analog == marker
        return absent | np.isnan(self.analog) if self.analog.dtype.kind == "f" else absent

    @cached_property
    def values(self) -> Array:
        """ax+b in each channel's unit, with NaN where a value is missing."""
        channels, marker = self.config.analogs, self.config.missing_marker
        values = np.empty(self.analog.shape)
        # Pieces that stay in the cache, and factors of the same shape, save numpy a short loop for each row.
        step = max(1, min(len(self), 2**15 // max(1, len(channels))))
        a, b = np.tile([c.a for c in channels], (step, 1)), np.tile([c.b for c in channels], (step, 1))
        with np.errstate(all="ignore"):
            for row in range(0, len(self) if channels else 0, step):
                piece = values[row : row + step]
                piece[:] = stored = contiguous(self.analog[row : row + step])
                if marker is not None and (absent := stored == marker).any():
                    piece[absent] = np.nan
                piece *= a[: len(piece)]
                piece += b[: len(piece)]
        return values

    @property
    def primary(self) -> Array:
        return self._on_side("P")

    @property
    def secondary(self) -> Array:
        return self._on_side("S")

    def _on_side(self, side: str) -> Array:
        values: Array = self.values * np.array([channel.factor_to(side) for channel in self.config.analogs])
        return values

    @property
    def stamp_times_s(self) -> Array:
        with np.errstate(all="ignore"):
            return self.timestamps * self.config.tick_s

    @cached_property
    def times_s(self) -> Array:
        """Seconds after the first sample: by the rates where there are any (7.4.7), else by the timestamps."""
        return self.config.rate_times_s(self.first_row, len(self)) if self.config.has_rates else self.stamp_times_s


def layout_of(year: str) -> int:
    """The revision whose layout is read for a year that names none."""
    if year < "1997":
        return 1991
    return 1999 if year < "2013" else 2013
