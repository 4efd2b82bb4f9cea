"""Faults in framing, in the common words, and in header and data frames."""

from __future__ import annotations

import math
from dataclasses import replace

from gridproof.formats.c37118.emulator.pmu.faults.wrappers import (
    editing,
    editing_block,
    editing_stat,
    fault,
    sending,
    setting,
)
from gridproof_reference.c37118 import CommandFrame, DataFrame, Frame, HeaderFrame, Stat, crc, encode
from gridproof_reference.c37118.encoder import seal


def _crc_with_one_byte_length(frame: Frame, encoded: list[bytes]) -> list[bytes]:
    return [data[:-2] + crc(data[: (len(data) - 2) & 0xFF]).to_bytes(2) for data in encoded]


def _bad_crc_each_second(frame: DataFrame, encoded: list[bytes]) -> list[bytes]:
    return [data[:-2] + data[-2:][::-1] for data in encoded] if frame.fraction == 0 else encoded


def _cut_short_each_second(frame: DataFrame, encoded: list[bytes]) -> list[bytes]:
    return [data[:-6] for data in encoded] if frame.fraction == 0 else encoded


def _with_undefined_type(frame: HeaderFrame, encoded: list[bytes]) -> list[bytes]:
    return [seal(b"\xaa\x71" + encoded[0][2:]), *encoded]


# fmt: off
FAULTS = [
    fault("line-ends-after-frames", "frame.sync", "ends each data frame with CR LF",
          sending(DataFrame, lambda _, encoded: [data + b"\r\n" for data in encoded])),
    fault("short-frames", "frame.size", "drops the end of one data frame a second",
          sending(DataFrame, _cut_short_each_second)),
    fault("swapped-crc", "frame.crc", "sends CHK low byte first in one data frame a second",
          sending(DataFrame, _bad_crc_each_second)),
    fault("crc-length-in-one-byte", "frame.crc", "passes the CRC routine an 8-bit length, as B.4.3's sample does",
          sending(Frame, _crc_with_one_byte_length)),
    fault("frames-split-over-datagrams", "frame.whole-in-datagram", "sends each header frame in two datagrams",
          sending(HeaderFrame, lambda _, encoded: [encoded[0][:20], encoded[0][20:]]), "warn", link="udp"),
    fault("sync-bit-7", "frame.sync-reserved-bit", "sets bit 7 of SYNC",
          setting(DataFrame, sync_reserved=True), "warn"),
    fault("undefined-frame-type", "frame.type", "sends a frame of type 7 before its header",
          sending(HeaderFrame, _with_undefined_type)),
    fault("sends-commands", "frame.direction", "sends a command frame before its header",
          sending(HeaderFrame, lambda frame, encoded: [encode(CommandFrame(idcode=frame.idcode, cmd=3)), *encoded])),
    fault("version-0", "frame.version", "marks data frames as version 0", setting(DataFrame, version=0)),
    fault("version-2-throughout", "frame.version", "marks every frame as version 2",
          setting(Frame, version=2), "warn"),
    fault("idcode-0", "frame.idcode-range", "leaves the header's IDCODE at 0", setting(HeaderFrame, idcode=0)),
    fault("data-under-other-idcode", "frame.idcode-of-stream", "sends data under the next IDCODE",
          editing(DataFrame, lambda frame: replace(frame, idcode=frame.idcode % 0xFFFE + 1))),
    fault("fraction-overflows", "frame.fraction-below-time-base",
          "stamps frame 0 as a whole TIME_BASE after the last second",
          editing(DataFrame, lambda f: f if f.fraction else replace(f, soc=f.soc - 1, fraction=1_000_000))),
    fault("time-quality-bit-7", "frame.time-quality-reserved-bit", "sets bit 7 of the time quality byte",
          setting(HeaderFrame, time_quality=0x80), "warn"),
    fault("time-quality-d", "frame.time-quality-code", "uses the undefined time quality code D",
          setting(HeaderFrame, time_quality=0x0D)),
    fault("latin-1-header", "header.ascii", "puts a degree sign in its header", setting(HeaderFrame, text="0.1\xb0")),
    fault("empty-header", "header.not-empty", "sends a header with no text", setting(HeaderFrame, text="")),
    fault("padded-data", "data.matches-config", "pads data frames with two bytes",
          sending(DataFrame, lambda _, encoded: [seal(data + bytes(2)) for data in encoded])),
    fault("angles-to-two-pi", "data.angle-range", "gives angles from 0 to 2 pi",
          editing_block(lambda b: {"phasors": tuple((size, angle % math.tau) for size, angle in b.phasors)})),
    fault("unflagged-absent-integer", "data.integer-range", "sends DFREQ 8000 with STAT clear",
          editing_block(lambda _: {"dfreq": -0x8000}), format=0),
    fault("unflagged-nan", "data.floats-are-measurements", "sends DFREQ as NaN with STAT clear",
          editing_block(lambda _: {"dfreq": math.nan}), "warn"),
    fault("float-freq-as-deviation", "data.float-freq-is-actual",
          "sends a floating-point FREQ as its deviation from 60 Hz",
          editing_block(lambda block: {"freq": block.freq - 60}), "warn"),
    fault("freq-half-a-hertz-high", "data.freq-matches-rotation", "adds 0.5 Hz to FREQ",
          editing_block(lambda block: {"freq": block.freq + 0.5}), "warn"),
    fault("always-invalid", "data.floats-are-measurements", "marks all its data as invalid",
          editing_stat(lambda stat, _: stat | Stat.DATA_INVALID), "not-measured"),
    fault("stat-of-2011", "stat.reserved-bits", "sets STAT bit 6 while claiming 2005",
          editing_stat(lambda stat, _: stat | 0x0040), edition=2005),
    fault("trigger-reason-6", "stat.trigger-reason", "gives the reserved trigger reason",
          editing_stat(lambda stat, _: stat | Stat.TRIGGER | 6)),
    fault("always-in-error", "stat.no-error-flags", "keeps STAT bit 14 set",
          editing_stat(lambda stat, _: stat | Stat.PMU_ERROR), "warn"),
    fault("sorted-by-arrival", "stat.sorted-by-time", "keeps STAT bit 12 set",
          editing_stat(lambda stat, _: stat | Stat.SORTED_BY_ARRIVAL), "warn"),
    fault("unlocked-but-in-sync", "stat.sync-follows-time-quality", "reports an unlocked clock with STAT bit 13 clear",
          setting(DataFrame, time_quality=0x06)),
    fault("long-unlocked-but-in-sync", "stat.sync-follows-unlocked-time",
          "reports over 1000 s unlocked with bit 13 clear",
          editing_stat(lambda stat, _: stat | Stat.UNLOCKED_TIME)),
    fault("unknown-error-but-in-sync", "stat.sync-follows-time-error",
          "reports an unknown time error with bit 13 clear",
          editing_stat(lambda stat, _: stat | Stat.TIME_ERROR), "warn"),
]
# fmt: on
