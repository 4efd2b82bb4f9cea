"""Reading BINARY, BINARY32 and FLOAT32 data (8.6)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.binary_layout import RowAlignment, require_layout
from gridproof_reference.comtrade.record import NO_TIMESTAMP, Array, Config, Record
from gridproof_reference.comtrade.report import Report
from gridproof_reference.comtrade.sample_checks import DAMAGED_END, add_where
from gridproof_reference.comtrade.text import BLOCK_BYTES, Source, length_without


def count_rows(source: Source, config: Config, report: Report) -> int:
    size, row_bytes = len(source), config.row_dtype.itemsize
    # Padding can be as long as a sample, but no sample is made of 0x1A alone.
    unpadded = length_without(source, b"\x1a")
    rows = min(size // row_bytes, -(-unpadded // row_bytes))
    if rows > config.endsamp > 1 and _stops_counting(
        decode_rows(source, config, config.endsamp - 2, config.endsamp + 1)
    ):
        rows = config.endsamp
    if (spare := size - rows * row_bytes) and unpadded <= rows * row_bytes:
        report.add(rules.BINARY_PADDING, f"{spare} bytes of 0x1A follow the last sample", lenient=spare == 1)
    elif spare:
        detail = f"{spare} bytes are left unread after {rows} samples of {row_bytes} bytes"
        if rows < config.endsamp and not _next_begins(source, config, rows):
            detail += ", and do not begin the next sample: bytes were lost or added before them"
            report.add(rules.BINARY_WHOLE_SAMPLES, detail, rows + 1, DAMAGED_END)
        else:
            report.add(rules.BINARY_WHOLE_SAMPLES, detail, rows + 1)
        if spare >= row_bytes and length_without(source, b"\x1a\0") > rows * row_bytes:
            report.discard(
                "the bytes after the last sample", bytes(source[size - spare : size - spare + 8]).hex(), rows + 1
            )
    return rows


def _next_begins(source: Source, config: Config, rows: int) -> bool:
    """Whether what follows the whole samples starts with the next number, as in a file that was only cut short."""
    if not rows:
        return True
    numbers = decode_rows(source, config, max(rows - 2, 0), rows).numbers.tolist()
    step = numbers[-1] - numbers[0] if rows > 1 else 1
    due = ((numbers[-1] + step) % (1 << 32)).to_bytes(4, "little")
    end = rows * config.row_dtype.itemsize
    return bool(due.startswith(bytes(source[end : end + 4])))


def _stops_counting(three: Record) -> bool:
    """Whether the last of three samples is none, but the start of something else."""
    before, after = np.diff(three.numbers.astype(np.int64))
    return bool(before == 1 and after != 1 and not 0 < np.diff(three.timestamps)[1] <= 2 * np.diff(three.timestamps)[0])


def decode_rows(source: Source, config: Config, start: int, stop: int) -> Record:
    dtype = config.row_dtype
    rows = np.frombuffer(source[start * dtype.itemsize : stop * dtype.itemsize], dtype)
    timestamps = rows["timestamp"].astype(np.float64)
    timestamps[timestamps == NO_TIMESTAMP] = np.nan
    return Record(config, rows["n"], timestamps, rows["analog"], rows["status"], first_row=start)


def binary_blocks(source: Source, config: Config, report: Report) -> Iterator[tuple[Record, Array | range]]:
    report.examined[rules.Scope.BINARY] += 1
    require_layout(source, config, report)
    rows, alignment = count_rows(source, config, report), RowAlignment(config, report)
    step = max(1, BLOCK_BYTES // config.row_dtype.itemsize // 64) * 64
    for start in range(0, rows, step):
        block = decode_rows(source, config, start, min(start + step, rows))
        alignment.require(block, is_last=start + step >= rows)
        lines = range(start + 1, start + 1 + len(block))
        if used := len(config.statuses) % 16:
            add_where(
                report,
                rules.BINARY_SPARE_BITS,
                block.status_words[:, -1] >> used != 0,
                lines,
                "status",
                lambda _: "a bit beyond the last channel is set; it is ignored",
            )
        yield block, lines
