"""The writer. It stores a record as it is, and refuses what the revision and data type cannot hold."""

from __future__ import annotations

import math

import numpy as np

from gridproof_reference.comtrade.cff import SEPARATOR
from gridproof_reference.comtrade.reals import REAL_WIDTH, real_text
from gridproof_reference.comtrade.record import (
    ANALOG_DTYPES,
    NO_TIMESTAMP,
    REVISIONS,
    Array,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    pack_status,
)
from gridproof_reference.comtrade.stamps import CENTURY_PIVOT, assumed_local_code


def write(record: Record, *, cff: bool = False) -> dict[str, bytes]:
    """The files of a record, by lower-case extension. Raises ValueError where samples or times would change.

    Reals too long for an ASCII field are rounded to its 13 characters. Fields that the revision lacks are left
    out, and unknown time codes are written as UTC from an unreliable clock.
    """
    config = record.config
    if config.revision not in REVISIONS:
        raise ValueError(f"{config.revision} is not a revision of COMTRADE")
    if config.revision < 2013 and (cff or config.nanoseconds or config.ft.endswith("32")):
        raise ValueError("a single file, nanosecond stamps and 32-bit data need the 2013 revision")
    if config.revision == 1991 and config.timemult != 1:
        raise ValueError("the 1991 revision has no timemult")
    shapes = (record.timestamps.shape, record.analog.shape, record.status_words.shape)
    if shapes != ((len(record),), (len(record), len(config.analogs)), (len(record), config.status_words)):
        raise ValueError("the arrays do not have a row for each sample and a column for each channel")
    files = {"cfg": _config(config, len(record)).encode()}
    files |= {kind: text.encode() for kind, text in (("inf", record.inf), ("hdr", record.hdr)) if text is not None}
    files["dat"] = _ascii(record) if config.ft is DataType.ASCII else _binary(record)
    return {"cff": _single_file(files, config.ft)} if cff else files


def _single_file(files: dict[str, bytes], ft: DataType) -> bytes:
    pieces = []
    for kind in ("cfg", "inf", "hdr"):
        body = files.get(kind, b"").rstrip(b"\x1a")
        if SEPARATOR.search(body):
            raise ValueError(f"the {kind.upper()} holds a line that would be read as a section separator")
        pieces += [f"--- file type: {kind.upper()} ---\r\n".encode(), body, b"" if body.endswith(b"\n") else b"\r\n"]
    if ft is DataType.ASCII:
        return b"".join([*pieces, b"--- file type: DAT ASCII ---\r\n", files["dat"]])
    return b"".join([*pieces, f"--- file type: DAT {ft}: {len(files['dat'])} ---\r\n".encode(), files["dat"], b"\x1a"])


def _line(*fields: object) -> str:
    for field in map(str, fields):
        if set(field) & set(",\r\n"):
            raise ValueError(f"{field!r} holds a comma or a line break, which no field can")
    return ",".join(map(str, fields)) + "\r\n"


def _stamp(stamp: Stamp | None, config: Config) -> str:
    s = stamp or Stamp(0, 0, 0)
    if s.nanosecond % 1000 and not config.nanoseconds:
        raise ValueError("a stamp has nanoseconds, and the record is in microseconds")
    if stamp and config.revision == 1991 and not 0 <= s.year - 1900 - CENTURY_PIVOT < 100:
        raise ValueError(f"the year {s.year} cannot be told from the two digits of the 1991 revision")
    day = (
        f"{s.month:02}/{s.day:02}/{s.year % 100:02}"
        if config.revision == 1991
        else f"{s.day:02}/{s.month:02}/{s.year:04}"
    )
    fraction = f"{s.nanosecond:09}"[: 9 if config.nanoseconds else 6]
    return _line(day, f"{s.hour:02}:{s.minute:02}:{s.second:02}.{fraction}")


def _config(config: Config, rows: int) -> str:
    old, analogs, statuses = config.revision == 1991, config.analogs, config.statuses
    lines = [
        _line(config.station_name, config.rec_dev_id, *([] if old else [config.revision])),
        _line(len(analogs) + len(statuses), f"{len(analogs)}A", f"{len(statuses)}D"),
    ]
    for n, c in enumerate(analogs, 1):
        ratio = [] if old else [real_text(c.primary), real_text(c.secondary), c.ps or "P"]
        limits = real_text(c.min, REAL_WIDTH, -1), real_text(c.max, REAL_WIDTH, 1)
        lines.append(
            _line(n, c.ch_id, c.ph, c.ccbm, c.uu, real_text(c.a), real_text(c.b), real_text(c.skew_us), *limits, *ratio)
        )
    lines += [_line(n, s.ch_id, *([] if old else [s.ph, s.ccbm]), s.y) for n, s in enumerate(statuses, 1)]
    lines += [
        _line("" if config.lf_hz is None else real_text(config.lf_hz)),
        _line(len(config.rates) if config.has_rates else 0),
    ]
    rates = config.rates if config.has_rates else (Rate(0, config.endsamp or rows),)
    lines += [_line(real_text(rate.samp_hz), rate.endsamp) for rate in rates]
    lines += [_stamp(config.start, config), _stamp(config.trigger, config), _line(config.ft)]
    if not old:
        lines.append(_line(real_text(config.timemult)))
    if config.revision == 2013:
        lines.append(_line(config.time_code or "0", config.local_code or assumed_local_code(config.time_code)))
        quality = 15 if config.tmq_code is None else config.tmq_code
        lines.append(_line(f"{quality:X}", 3 if config.leapsec is None else config.leapsec))
    return "".join(lines)


def _require_integers(values: Array, least: float, most: float, what: str) -> None:
    """NaN passes."""
    bad = (values < least) | (values > most) | (values % 1 > 0)
    if bad.any():
        place = np.argwhere(bad)[0]
        raise ValueError(
            f"{what} {values[tuple(place)]} of sample {place[0] + 1} is not an integer from {least} to {most}"
        )


def _ascii(record: Record) -> bytes:
    config = record.config
    _require_integers(record.timestamps, -(10**9), 10 ** (13 if config.revision == 2013 else 10) - 1, "timestamp")
    analog = np.where(record.missing, np.nan, record.analog.astype(np.float64))
    if (marker := config.missing_marker) is not None:
        _require_integers(analog, -99999, marker - 1, "value")
        analog[record.missing] = marker
    rows = []
    for start in range(0, len(record), 4096):
        span = slice(start, start + 4096)
        table = np.column_stack([record.numbers[span], record.timestamps[span], analog[span], record.status[span]])
        if (np.abs(table) < 1e12).all() and not (table % 1).any():
            texts = [",".join(map(str, row)) for row in table.astype(np.int64).tolist()]
        else:
            texts = [",".join("" if math.isnan(v) else real_text(v, REAL_WIDTH) for v in row) for row in table.tolist()]
        rows.append(("\r\n".join(texts) + "\r\n").encode())
    return b"".join([*rows, b"\x1a"])


def _binary(record: Record) -> bytes:
    config, missing = record.config, record.missing
    _require_integers(record.numbers, 0, 2**32 - 1, "sample number")
    _require_integers(record.timestamps, 0, NO_TIMESTAMP - 1, "timestamp")
    analog = np.where(missing, np.nan, record.analog.astype(np.float64))
    if config.ft is not DataType.FLOAT32:
        limits = np.iinfo(ANALOG_DTYPES[config.ft])
        _require_integers(analog, limits.min, limits.max, "value")
    elif (np.abs(analog[np.isfinite(analog)]) > np.finfo(np.float32).max).any():
        raise ValueError("a value is beyond the range of FLOAT32")
    if missing.any():
        if config.missing_marker is None:
            raise ValueError("a missing value cannot be told from -1 in 1991 BINARY data")
        analog[missing] = config.missing_marker
    rows = np.empty(len(record), config.row_dtype)
    rows["n"], rows["timestamp"] = record.numbers, np.nan_to_num(record.timestamps, nan=NO_TIMESTAMP)
    rows["analog"], rows["status"] = analog, pack_status(record.status)
    return rows.tobytes()
