"""A record in another revision or data type, with an account of all that this would lose."""

from __future__ import annotations

import math
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridproof_reference.comtrade.inf import parse_inf, write_inf
from gridproof_reference.comtrade.inf_audit import restate
from gridproof_reference.comtrade.record import (
    NO_TIMESTAMP,
    AnalogChannel,
    Array,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
    pack_status,
)
from gridproof_reference.comtrade.requantising import fit_channel, stored
from gridproof_reference.comtrade.stamps import assumed_local_code

_UNRELIABLE_CLOCK, _NO_LEAP_KNOWLEDGE = 0xF, 3


@dataclass(frozen=True)
class Conversion:
    record: Record
    losses: tuple[str, ...] = ()
    """What the source has and `record` has not."""
    notes: tuple[str, ...] = ()
    """What was fixed or filled in, at no loss."""


def counts_of(record: Record) -> Array:
    """The stored values in float64, with NaN where one is missing."""
    return np.where(record.missing, np.nan, record.analog.astype(np.float64))


def holding(record: Record, counts: Array) -> Record:
    """`record` with any `counts`, as ASCII of 2013: the one form in which no number is taken for a marker."""
    return replace(record, config=replace(record.config, revision=2013, ft=DataType.ASCII), analog=counts)


def convert(record: Record, revision: int, ft: DataType) -> Conversion:
    """Raises ValueError for what cannot be written even at a loss."""
    if revision < 2013 and ft in (DataType.BINARY32, DataType.FLOAT32):
        raise ValueError(f"{ft} data needs the 2013 revision")
    if not len(record):
        raise ValueError("the record has no samples")
    if revision == 1991 and not record.config.has_rates:
        raise ValueError("the 1991 revision cannot hold a record without a sample rate")
    return _Converter(record, revision, ft).run()


class _Converter:
    def __init__(self, record: Record, revision: int, ft: DataType) -> None:
        self.source, self.revision = record, revision
        self.config = replace(record.config, revision=revision, ft=ft)
        self.losses: list[str] = []
        self.notes: list[str] = []

    def run(self) -> Conversion:
        source = self.source
        self._describe()
        self._set_clock()
        self._count_samples()
        timestamps, analog = self._timestamps(), self._analog()
        numbers = np.arange(1, len(source) + 1)
        if (np.diff(source.numbers.astype(float)) > 1).any() and np.isnan(source.timestamps).any():
            self.losses.append("the gaps in the sample numbers, which nothing else in the record shows")
        elif not np.array_equal(numbers, source.numbers):
            self.notes.append("the samples are numbered anew from 1")
        hdr = source.hdr and self._plain(source.hdr.replace("\x1a", ""), "the HDR")
        record = Record(self.config, numbers, timestamps, analog, pack_status(source.status), hdr, self._inf())
        return Conversion(record, tuple(dict.fromkeys(self.losses)), tuple(dict.fromkeys(self.notes)))

    def _plain(self, text: str, what: str) -> str:
        if self.revision == 2013 or text.isascii():
            return text
        self.losses.append(f"the characters outside ASCII in {what}, which only the 2013 revision holds")
        letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
        return "".join(letters).encode("ascii", "replace").decode()

    def _field(self, text: str, field: str, longest: int) -> str:
        plain = self._plain(text, field)
        fitted = "".join(" " if each == "," or unicodedata.category(each) == "Cc" else each for each in plain)
        fitted = fitted[: None if self.revision == 1991 else longest].strip()
        if fitted != plain.strip():
            self.losses.append(f"part of the {field} {text!r}, which becomes {fitted!r}")
        return fitted

    def _names(self, channel: AnalogChannel | StatusChannel, label: str) -> tuple[str, str, str]:
        ch_id = self._field(channel.ch_id, "ch_id", 128 if self.revision == 2013 else 64)
        if not ch_id and self.revision == 2013:
            ch_id = label
            self.notes.append("a channel without a name is named by its kind and number")
        return ch_id, self._field(channel.ph, "ph", 2), self._field(channel.ccbm, "ccbm", 64)

    def _analog_channel(self, channel: AnalogChannel, number: int) -> AnalogChannel:
        ch_id, ph, ccbm = self._names(channel, f"A{number}")
        if math.isnan(channel.a + channel.b):
            raise ValueError(f"analog channel {number} has no readable a or b; fix its line of the CFG")
        if not channel.uu:
            self.notes.append("an empty unit is written NONE")
        if self.revision == 1991:
            if (channel.primary, channel.secondary) != (1, 1) or channel.ps == "S":
                self.losses.append("the transformer ratios, and whether values are primary or secondary")
            channel = replace(channel, primary=1.0, secondary=1.0, ps="")
        elif not channel.ps:
            self.notes.append("the source does not say whether values are primary or secondary; P is written")
            channel = replace(channel, ps="P")
        return replace(channel, ch_id=ch_id, ph=ph, ccbm=ccbm, uu=self._field(channel.uu, "unit", 32) or "NONE")

    def _status_channel(self, channel: StatusChannel, number: int) -> StatusChannel:
        if self.revision == 1991 and (channel.ph or channel.ccbm):
            self.losses.append("ph and ccbm of the status channels")
            channel = replace(channel, ph="", ccbm="")
        return StatusChannel(*self._names(channel, f"D{number}"), channel.y)

    def _describe(self) -> None:
        config = self.config
        self.config = replace(
            config,
            station_name=self._field(config.station_name, "station_name", 64),
            rec_dev_id=self._field(config.rec_dev_id, "rec_dev_id", 64),
            analogs=tuple(self._analog_channel(each, number) for number, each in enumerate(config.analogs, 1)),
            statuses=tuple(self._status_channel(each, number) for number, each in enumerate(config.statuses, 1)),
        )

    def _stamp(self, stamp: Stamp | None, what: str) -> Stamp | None:
        if stamp and self.revision < 2013 and (extra_ns := stamp.nanosecond % 1000):
            self.losses.append(f"{extra_ns} ns of the {what} time")
            return replace(stamp, nanosecond=stamp.nanosecond - extra_ns)
        return stamp

    def _set_clock(self) -> None:
        config = self.config
        config = replace(
            config, start=self._stamp(config.start, "start"), trigger=self._stamp(config.trigger, "trigger")
        )
        fields = {name: getattr(config, name) for name in ("time_code", "local_code", "tmq_code", "leapsec")}
        if self.revision < 2013:
            self.losses += [f"{name}, which is {value}" for name, value in fields.items() if value is not None]
            self.config = replace(config, time_code=None, local_code=None, tmq_code=None, leapsec=None)
            return
        if not config.nanoseconds and any(each and each.nanosecond % 1000 for each in (config.start, config.trigger)):
            config = replace(config, nanoseconds=True, timemult=config.timemult * 1000)
        defaults = zip(
            fields, ("0", assumed_local_code(config.time_code), _UNRELIABLE_CLOCK, _NO_LEAP_KNOWLEDGE), strict=True
        )
        filled: dict[str, Any] = {name: value for name, value in defaults if fields[name] is None}
        if filled:
            shown = ", ".join(
                f"{name} {value:X}" if isinstance(value, int) else f"{name} {value}" for name, value in filled.items()
            )
            self.notes.append(f"2013 requires what the source does not give, so these are assumed: {shown}")
        self.config = replace(config, **filled)

    def _count_samples(self) -> None:
        config, rows = self.config, len(self.source)
        if config.endsamp != rows:
            self.notes.append(f"endsamp was {config.endsamp}, and is now the {rows} samples present")
        rates: list[Rate] = []
        for rate in config.rates if config.has_rates else (Rate(0, rows),):
            end = rows if not config.has_rates or rate is config.rates[-1] else min(rate.endsamp, rows)
            if end > (rates[-1].endsamp if rates else 0):
                rates.append(replace(rate, endsamp=end))
        self.config = replace(config, rates=tuple(rates))

    def _timestamps(self) -> Array:
        config, ticks = self.config, self.source.timestamps
        absent = np.isnan(ticks)
        if absent.any() and not config.has_rates:
            raise ValueError(f"sample {absent.argmax() + 1} has no timestamp, and the record no rate")
        if absent.any() and self.revision == 1991:
            self.notes.append("absent timestamps are worked out from the rate")
            ticks = np.where(absent, np.rint(self.source.times_s / config.tick_s), ticks)
        if (least := np.nanmin(ticks, initial=0)) < 0:
            self.losses.append(f"the timestamps' origin: they are raised by {-least:g}, as none may be negative")
            ticks = ticks - least
        if config.nanoseconds and self.revision < 2013:
            config = replace(config, nanoseconds=False, timemult=config.timemult / 1000)
        factor = 1.0
        if self.revision == 1991:
            factor, config = config.timemult, replace(config, timemult=1.0)
        digits = 13 if self.revision == 2013 else 10
        largest = 10**digits - 1 if config.ft is DataType.ASCII else NO_TIMESTAMP - 1
        if (excess := np.nanmax(ticks, initial=0) * factor / largest) > 1:
            if self.revision == 1991:
                raise ValueError("the record is too long for the timestamps of the 1991 revision")
            coarser = 10 ** math.ceil(math.log10(excess))
            factor, config = 1 / coarser, replace(config, timemult=config.timemult * coarser)
        rounded: Array = np.rint(ticks * factor)
        if (error := np.nanmax(np.abs(rounded - ticks * factor), initial=0)) > 1e-5:
            self.losses.append(f"up to {error * config.tick_s:.3g} s of each timestamp")
        self.config = config
        return rounded

    def _analog(self) -> Array:
        counts, channels = counts_of(self.source), []
        single = self.source.config.ft is DataType.FLOAT32
        for index, channel in enumerate(self.config.analogs):
            fitted, counts[:, index], losses = fit_channel(channel, counts[:, index], self.config, single=single)
            self.losses += [f"analog channel {index + 1} ({channel.ch_id}): {loss}" for loss in losses]
            if (fitted.min, fitted.max) != (channel.min, channel.max):
                self.notes.append("min and max are set to suit the data and its type")
            channels.append(fitted)
        self.config = replace(self.config, analogs=tuple(channels))
        was, now = ((each.revision, each.ft) == (1991, DataType.BINARY) for each in (self.source.config, self.config))
        as_it_was = was & (self.source.analog == -1)
        if now and (marked := np.count_nonzero((counts == -1) & ~self.source.missing & ~as_it_was)):
            self.losses.append(f"the meaning of {marked} counts of -1, whose bits also mark a missing value in 1991")
        return stored(counts, self.config)

    def _inf(self) -> str | None:
        if not self.source.inf:
            return None
        if self.revision == 1991:
            self.losses.append("the INF, which the 1991 revision does not have")
            return None
        information = parse_inf(self._plain(self.source.inf, "the INF"))
        if restate(information, self.config):
            self.notes.append("what the INF repeats of the CFG is set to the new values")
        return write_inf(information) or None
