"""Frames to bytes. Reserved and illegal values are written as given, as long as they fit their fields."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager

from gridproof_reference.c37118.checksum import crc
from gridproof_reference.c37118.fields import (
    CHK_SIZE,
    LAST_FRAGMENT,
    LOW_24_BITS,
    MAX_FRAME_SIZE,
    MIN_FRAME_SIZE,
    NAME_SIZE,
    SYNC_BYTE,
)
from gridproof_reference.c37118.frames import (
    AnyPmuConfig,
    CommandFrame,
    Config,
    Config1Frame,
    Config2Frame,
    Config3Fragment,
    Config3Frame,
    DataFrame,
    Frame,
    HeaderFrame,
    PmuConfig,
    PmuConfig3,
)
from gridproof_reference.c37118.layout import HEAD, BlockShape, block_struct


class EncodeError(ValueError):
    """A value has no representation in its field."""


@contextmanager
def _fitting(frame: Frame) -> Iterator[None]:
    try:
        yield
    except (struct.error, OverflowError, UnicodeEncodeError) as error:
        raise EncodeError(f"a value does not fit its field in {type(frame).__name__}: {error}") from error


def encode(frame: Frame, config: Config | None = None) -> bytes:
    """The bytes of `frame`. A data frame needs the configuration that describes it."""
    with _fitting(frame):
        return _wrap(frame, _body(frame, config))


def encode_fragments(frame: Config3Frame, max_size: int = MAX_FRAME_SIZE) -> list[bytes]:
    """A CFG-3 as frames of at most `max_size` bytes, each with its own CHK."""
    room = min(max_size, MAX_FRAME_SIZE) - MIN_FRAME_SIZE - 2
    if room < 1:
        raise EncodeError(f"a fragment of {max_size} bytes has no room for data")
    with _fitting(frame):
        payload = _config_body(frame)
    parts = [payload[start : start + room] for start in range(0, len(payload), room)]
    if len(parts) >= LAST_FRAGMENT:
        raise EncodeError(f"{len(parts)} fragments are more than CONT_IDX can count")
    indices = [0] if len(parts) == 1 else [*range(1, len(parts)), LAST_FRAGMENT]
    with _fitting(frame):
        return [_wrap(frame, index.to_bytes(2) + part) for index, part in zip(indices, parts, strict=True)]


def seal(frame: bytes) -> bytes:
    """`frame` with FRAMESIZE and CHK made right, after its other bytes were edited."""
    unchecked = frame[:2] + len(frame).to_bytes(2) + frame[4:-CHK_SIZE]
    return unchecked + crc(unchecked).to_bytes(CHK_SIZE)


def _wrap(frame: Frame, body: bytes) -> bytes:
    size = MIN_FRAME_SIZE + len(body)
    if size > MAX_FRAME_SIZE:
        raise EncodeError(f"the frame needs {size} bytes; FRAMESIZE stops at {MAX_FRAME_SIZE}")
    if not 0 <= frame.version <= 0xF:
        raise EncodeError(f"version {frame.version} does not fit 4 bits")
    sync = SYNC_BYTE << 8 | frame.sync_reserved << 7 | frame.frame_type << 4 | frame.version
    fracsec = _byte_and_24_bits(frame.time_quality, frame.fraction, "FRACSEC")
    unchecked = HEAD.pack(sync, size, frame.idcode, frame.soc, fracsec) + body
    return unchecked + crc(unchecked).to_bytes(CHK_SIZE)


def _byte_and_24_bits(high: int, low: int, field: str, *, signed: bool = False) -> int:
    lowest = -(1 << 23) if signed else 0
    if not (0 <= high <= 0xFF and lowest <= low <= lowest + LOW_24_BITS):
        raise EncodeError(f"{field} holds one byte and 24 bits, not {high} and {low}")
    return high << 24 | low & LOW_24_BITS


def _body(frame: Frame, config: Config | None) -> bytes:
    match frame:
        case DataFrame():
            if config is None:
                raise EncodeError("a data frame needs its configuration")
            return _data_body(frame, config)
        case CommandFrame():
            return struct.pack(">H", frame.cmd) + frame.extframe
        case HeaderFrame():
            return frame.text.encode("latin-1")
        case Config1Frame() | Config2Frame():
            return _config_body(frame)
        case Config3Frame():
            return bytes(2) + _config_body(frame)
        case Config3Fragment():
            return struct.pack(">H", frame.cont_idx) + frame.payload
    raise EncodeError(f"{type(frame).__name__} is not a kind of frame")


def _data_body(frame: DataFrame, config: Config) -> bytes:
    if len(frame.blocks) != len(config.pmus):
        raise EncodeError(f"{len(frame.blocks)} data blocks for {len(config.pmus)} configured PMUs")
    parts = []
    pmus: tuple[AnyPmuConfig, ...] = config.pmus
    for block, pmu in zip(frame.blocks, pmus, strict=True):
        shape = BlockShape.of(pmu)
        counts = (len(block.phasors), len(block.analogs), len(block.digitals))
        if counts != shape[1:]:
            raise EncodeError(f"PMU {pmu.idcode} has {shape[1:]} phasors, analogs and digitals, not {counts}")
        phasors = [part for phasor in block.phasors for part in phasor]
        values = (block.stat, *phasors, block.freq, block.dfreq, *block.analogs, *block.digitals)
        parts.append(block_struct(shape).pack(*values))
    return b"".join(parts)


def _config_body(frame: Config) -> bytes:
    pmus = [_pmu3(pmu) if isinstance(pmu, PmuConfig3) else _pmu(pmu) for pmu in frame.pmus]
    return struct.pack(">IH", frame.time_base, len(pmus)) + b"".join(pmus) + struct.pack(">h", frame.data_rate)


def _channel_names(pmu: AnyPmuConfig) -> list[str]:
    if any(len(word.names) != 16 for word in pmu.digitals):
        raise EncodeError("a digital word has exactly 16 names")
    return [
        *(phasor.name for phasor in pmu.phasors),
        *(analog.name for analog in pmu.analogs),
        *(name for word in pmu.digitals for name in word.names),
    ]


def _format_and_counts(pmu: AnyPmuConfig) -> bytes:
    return struct.pack(">4H", pmu.format, len(pmu.phasors), len(pmu.analogs), len(pmu.digitals))


def _digunits(pmu: AnyPmuConfig) -> bytes:
    return b"".join(struct.pack(">HH", word.normal, word.valid) for word in pmu.digitals)


def _padded_name(name: str) -> bytes:
    if len(name) > NAME_SIZE:
        raise EncodeError(f"the name {name!r} is longer than {NAME_SIZE} bytes")
    return name.encode("latin-1").ljust(NAME_SIZE)


def _counted_name(name: str) -> bytes:
    encoded = name.encode("utf-8", "surrogateescape")
    if len(encoded) > 0xFF:
        raise EncodeError(f"the name {name!r} is longer than 255 bytes")
    return bytes([len(encoded)]) + encoded


def _pmu(pmu: PmuConfig) -> bytes:
    units = [_byte_and_24_bits(each.kind, each.factor, "PHUNIT") for each in pmu.phasors]
    units += [_byte_and_24_bits(each.kind, each.factor, "ANUNIT", signed=True) for each in pmu.analogs]
    return b"".join(
        [
            _padded_name(pmu.station),
            struct.pack(">H", pmu.idcode),
            _format_and_counts(pmu),
            *map(_padded_name, _channel_names(pmu)),
            struct.pack(f">{len(units)}I", *units),
            _digunits(pmu),
            struct.pack(">HH", pmu.fnom, pmu.cfgcnt),
        ]
    )


def _pmu3(pmu: PmuConfig3) -> bytes:
    if len(pmu.g_pmu_id) != 16:
        raise EncodeError(f"G_PMU_ID has 16 bytes, not {len(pmu.g_pmu_id)}")
    return b"".join(
        [
            _counted_name(pmu.station),
            struct.pack(">H", pmu.idcode),
            pmu.g_pmu_id,
            _format_and_counts(pmu),
            *map(_counted_name, _channel_names(pmu)),
            *(struct.pack(">HBBff", p.modifications, p.kind, p.user, p.scale, p.angle_rad) for p in pmu.phasors),
            *(struct.pack(">ff", analog.scale, analog.offset) for analog in pmu.analogs),
            _digunits(pmu),
            struct.pack(">fffc", pmu.latitude, pmu.longitude, pmu.elevation, pmu.svc_class.encode("latin-1")),
            struct.pack(">iiHH", pmu.window_us, pmu.group_delay_us, pmu.fnom, pmu.cfgcnt),
        ]
    )
