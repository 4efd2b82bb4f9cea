"""Whether a data file is laid out as its CFG declares.

Any bytes can be cut into binary samples. Only the sample numbers and timestamps show that they are cut in the right
places, so a file is read only where these count up, or at least keep still.
"""

from __future__ import annotations

import re

import numpy as np

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.record import Array, Config, DataType, Record
from gridproof_reference.comtrade.report import Report
from gridproof_reference.comtrade.text import Source, wide_encoding

_HEAD_ROWS, _HEAD_BYTES = 256, 1 << 16
_MOST_GUESSES = 64
_FIRST_STEPS = 16
_LONGEST_STRAY_RUN = 3
"""More samples in a row than this with wild numbers and timestamps are no slips of the recorder's counter."""
_LONGEST_SKIP = 256
"""A count that has slipped by a byte goes up in steps of this."""
_TEXT_ROW = re.compile(rb"(?m)^[ \t]*[0-9]+[ \t]*[,;\t][-+0-9.eE \t]*[,;\t]")
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x1a\0"))
_COMPRESSIONS = {
    b"\x1f\x8b\x08": "gzip",
    b"PK\x03\x04": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"\x78\x9c": "zlib",
    b"\x78\xda": "zlib",
}
_EXPORT = "unpack it, or export plain COMTRADE from the maker's software"


def is_text_rows(head: bytes) -> bool:
    if wide := wide_encoding(head):
        head = head.decode(wide, "ignore").removeprefix("\ufeff").encode()
    head = head[:1024].removeprefix(b"\xef\xbb\xbf").rstrip(b"\0")
    return b"\0" not in head and head.translate(None, _CONTROLS) == head and bool(_TEXT_ROW.search(head))


def row_layout(head: bytes) -> tuple[int, int] | None:
    """The offset of the first sample and the bytes in each, where sample numbers count up from the start."""
    if len(head) < 4:
        return None
    words = np.ndarray(len(head) - 3, "<u4", head, strides=(1,))
    starts = dict.fromkeys([0, *np.flatnonzero(words == 1)[:_MOST_GUESSES].tolist()])
    for start in starts:
        widths = np.flatnonzero(words[start:] == int(words[start]) + 1)
        for width in widths[widths > 8][:_MOST_GUESSES].tolist():
            steps = _steps(words[start::width][:_HEAD_ROWS])
            if np.mean(steps == 1) > 0.9 and (len(steps) > 2 or not (start or len(head) % width)):
                return start, width
    return None


def require_text(source: Source, report: Report, line: int) -> None:
    """Raises UnreadableError if data that are declared ASCII are not text."""
    head = bytes(source[:_HEAD_BYTES])
    if compression := _compression(head):
        raise report.refuse(rules.CFG_FILE_TYPE, f"ft is ASCII, and {compression}", line)
    start = head[:1024].rstrip(b"\0")
    controls = len(start) - len(start.translate(None, _CONTROLS + b"\0"))
    if controls * 20 > len(start) and not wide_encoding(head) and not _TEXT_ROW.match(head):
        cause = "the data are binary: correct ft" if row_layout(head) else f"the data are not text: {_EXPORT}"
        raise report.refuse(rules.CFG_FILE_TYPE, f"ft is ASCII, and {cause}", line)


def require_layout(source: Source, config: Config, report: Report) -> None:
    """Raises UnreadableError, naming the cause, if the data do not begin with samples of the declared form."""
    width = config.row_dtype.itemsize
    head = bytes(source[: max(_HEAD_BYTES, 8 * width)])
    if is_text_rows(head):
        raise report.refuse(rules.CFG_FILE_TYPE, f"ft is {config.ft}, and the data are ASCII text: correct ft")
    if _has_carriage_returns_added(head, config, len(source)):
        detail = "a CR stands before every LF, as after a transfer in text mode: transfer the file again as binary"
        raise report.refuse(rules.BINARY_LAYOUT, detail)
    rows = _first_rows(head, config)
    counts = _mostly(_steps(rows["n"]) == 1) or _mostly(_at_a_rate(_steps(rows["timestamp"]), config))
    if not counts and (cause := _misfit(head, rows, config, len(source))):
        raise report.refuse(rules.BINARY_LAYOUT, cause)
    if other := _other_type(rows["analog"], config):
        raise report.refuse(rules.CFG_FILE_TYPE, f"ft is {config.ft}, and the values are those of {other}: correct ft")


def _first_rows(head: bytes, config: Config) -> Array:
    """Padding is no evidence either way, and is left out."""
    count = min(len(head) // config.row_dtype.itemsize, _HEAD_ROWS, max(config.endsamp, 2))
    return np.frombuffer(head, config.row_dtype, count)


def _has_carriage_returns_added(head: bytes, config: Config, size: int) -> bool:
    declared = config.endsamp * config.row_dtype.itemsize
    if size <= declared or b"\r\n" not in head[: declared + 1] or head.count(b"\n") != head.count(b"\r\n"):
        return False
    return _mostly(_steps(_first_rows(head.replace(b"\r\n", b"\n"), config)["n"])[:_FIRST_STEPS] == 1)


def _misfit(head: bytes, rows: Array, config: Config, size: int) -> str:
    """Why samples that do not count up cannot be read. It is empty if only their counters are at fault."""
    width = config.row_dtype.itemsize
    if compression := _compression(head):
        return compression
    if size == width:
        return ""
    if _mostly(_steps(rows["n"].byteswap()) == 1):
        return "the data have their most significant byte first, and not last"
    if (layout := row_layout(head)) and layout != (0, width):
        start, found = layout
        channels = f"{len(config.analogs)} analog and {len(config.statuses)} status channels in {config.ft}"
        if found == width:
            return f"{start} bytes of something else come before the first sample"
        return f"the sample numbers show rows of {found} bytes, and {channels} make {width}: correct the channels or ft"
    if len(rows) < 2 or _mostly(_is_tame(_steps(rows["n"])) & _is_tame(_steps(rows["timestamp"]), 1 << 28)):
        return ""
    if (counted := int((_steps(rows["n"]) != 1).argmax())) and rows["n"][0] <= 1:
        return _stop_counting_at((counted + 1) * width)
    return f"neither sample numbers nor timestamps count up, as in compressed or encrypted data: {_EXPORT}"


def _stop_counting_at(offset: int) -> str:
    return (
        f"from about byte {offset} the sample numbers and timestamps stop counting: "
        "bytes were lost, added or overwritten, as by a transfer in text mode"
    )


def _compression(head: bytes) -> str:
    name = next((name for mark, name in _COMPRESSIONS.items() if head.startswith(mark)), None)
    return f"the data are compressed with {name}: {_EXPORT}" if name else ""


def _other_type(analog: Array, config: Config) -> DataType | None:
    """The two 32-bit types have rows of one width. An integer read as a float is subnormal, or no number."""
    if config.ft is DataType.BINARY:
        return None
    integers, floats = analog.view("<i4"), analog.view("<f4")
    least, most = np.array([[each.min for each in config.analogs], [each.max for each in config.analogs]])
    with np.errstate(all="ignore"):
        is_float = (np.abs(floats) > 1e-30) & (floats >= least) & (floats <= most)
        is_integer = (integers >= least) & (integers <= most)
        if config.ft is DataType.FLOAT32:
            is_other = is_integer & ~(np.abs(floats) > 1e-30)
            # A channel may be all NaN, whose bits are -1 to some writers.
            telling = (integers != 0) & (integers != -(2**31))
            proved = (is_other & (integers > 0)).any()
            return DataType.BINARY32 if proved and np.mean(is_other[telling]) > 0.9 else None
    telling = (integers != 0) & (integers != -(2**31))
    return DataType.FLOAT32 if telling.any() and np.mean((is_float & ~is_integer)[telling]) > 0.9 else None


class RowAlignment:
    """Finds where bytes were lost, added or wiped in mid-file, as by a transfer in text mode."""

    def __init__(self, config: Config, report: Report) -> None:
        self._config, self._report = config, report
        self._numbers, self._stamps = np.empty(0, np.int64), np.empty(0)
        self._has_counted = False
        self._highest = 0

    def require(self, block: Record, *, is_last: bool) -> None:
        first_row = block.first_row - len(self._numbers)
        numbers = np.concatenate([self._numbers, block.numbers])
        stamps = np.concatenate([self._stamps, block.timestamps])
        self._numbers, self._stamps = numbers[-_LONGEST_STRAY_RUN - 1 :], stamps[-_LONGEST_STRAY_RUN - 1 :]
        steps = np.diff(numbers)
        counts = steps == 1
        self._has_counted = self._has_counted or _mostly(counts[:_LONGEST_STRAY_RUN])
        self._highest = int(numbers[1:][counts].max(initial=self._highest))
        if counts.all() or not self._has_counted:
            return
        stamp_steps = np.diff(stamps)
        skips = (steps > 0) & _is_tame(steps) & ~(stamp_steps <= 0)
        sticks = (steps == 0) & (numbers[1:] == self._highest) & (stamp_steps > 0)
        stray = ~(counts | skips | sticks | _at_a_rate(stamp_steps, self._config))
        edges = np.flatnonzero(np.diff(stray, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            ends_badly = is_last and stop == len(stray) and np.abs(steps[start:stop]).max() >= _LONGEST_SKIP
            if stop - start > _LONGEST_STRAY_RUN or (ends_badly and np.isfinite(stamps[-1])):
                row = first_row + start + 1
                detail = _stop_counting_at(row * self._config.row_dtype.itemsize)
                raise self._report.refuse(rules.BINARY_LAYOUT, detail, row + 1)


def _steps(counter: Array) -> Array:
    return np.diff(counter.astype(np.int64))


def _mostly(mask: Array) -> bool:
    return 2 * int(np.count_nonzero(mask)) >= len(mask) > 0


def _is_tame(steps: Array, longest: int = _LONGEST_SKIP) -> Array:
    tame: Array = (steps >= 0) & (steps < longest)
    return tame


def _at_a_rate(stamp_steps: Array, config: Config) -> Array:
    """Which steps of the timestamps are a period of one of the rates."""
    matching = np.zeros(len(stamp_steps), bool)
    with np.errstate(all="ignore"):
        for rate_hz in {rate.samp_hz for rate in config.rates} if config.has_rates else ():
            period = np.float64(1) / rate_hz / config.tick_s
            matching |= np.abs(stamp_steps - period) <= 1 + period / 100
    return matching & (stamp_steps > 0)
