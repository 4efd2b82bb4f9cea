"""One frame's bytes to its value and findings. No input raises."""

from __future__ import annotations

from typing import Any, NamedTuple

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.checksum import crc
from gridproof_reference.c37118.config_decoder import decode_config
from gridproof_reference.c37118.data_rules import data_breaches
from gridproof_reference.c37118.fields import (
    CHK_SIZE,
    HEAD_SIZE,
    LOW_24_BITS,
    MIN_FRAME_SIZE,
    SYNC_BYTE,
    Edition,
    FrameType,
    is_reserved_command,
)
from gridproof_reference.c37118.frame_rules import fraction_breach, head_breaches
from gridproof_reference.c37118.frames import (
    CommandFrame,
    Config,
    Config3Fragment,
    DataBlock,
    DataFrame,
    Frame,
    HeaderFrame,
)
from gridproof_reference.c37118.layout import HEAD, DataTable, block_struct, data_frame_size, shapes_of
from gridproof_reference.findings import Finding, findings_of_one


class Decoded(NamedTuple):
    frame: Frame | None
    """None where the bytes cannot be read at all, or are a data frame and no configuration was given."""
    findings: list[Finding]


def decode(data: bytes, config: Config | None = None, edition: Edition = 2011) -> Decoded:
    """Read exactly one frame. `config` describes a data frame, and gives TIME_BASE for the others."""
    if damage := find_damage(data):
        return Decoded(None, [damage])
    sync, _, idcode, _, fracsec = HEAD.unpack_from(data)
    frame, body_findings = _decode_body(data, config, edition)
    breaches = list(head_breaches(sync, idcode, fracsec, edition))
    if timed_by := frame if isinstance(frame, Config) else config:
        breaches.append(fraction_breach(fracsec, timed_by.counts_per_second))
    return Decoded(frame, findings_of_one(breaches) + body_findings)


def frame_type_of(data: bytes) -> int:
    return data[1] >> 4 & 7


def find_damage(data: bytes) -> Finding | None:
    """The first reason why `data` is not one whole, intact frame."""
    if data and data[0] != SYNC_BYTE:
        return rules.SYNC.broken(f"the first byte is {data[0]:02X}, not AA")
    if len(data) < MIN_FRAME_SIZE:
        return rules.FRAMESIZE.broken(f"{len(data)} bytes are too few for any frame", 2)
    if (declared := int.from_bytes(data[2:4])) != len(data):
        return rules.FRAMESIZE.broken(f"FRAMESIZE is {declared}, but the frame has {len(data)} bytes", 2)
    if crc(data):
        sent, right = data[-CHK_SIZE:].hex().upper(), crc(data[:-CHK_SIZE])
        return rules.CRC.broken(f"CHK is {sent}, but the CRC is {right:04X}", len(data) - CHK_SIZE)
    return None


def common_fields(data: bytes) -> dict[str, Any]:
    """The fields of `Frame`, from the first 14 bytes."""
    sync, _, idcode, soc, fracsec = HEAD.unpack_from(data)
    return {
        "idcode": idcode,
        "soc": soc,
        "fraction": fracsec & LOW_24_BITS,
        "time_quality": fracsec >> 24,
        "version": sync & 0xF,
        "sync_reserved": bool(sync & 0x80),
    }


def wrong_data_size(size: int, config: Config) -> Finding:
    return rules.DATA_SIZE.broken(f"{size} bytes, where the configuration gives {data_frame_size(config)}", 2)


def _decode_body(data: bytes, config: Config | None, edition: Edition) -> tuple[Frame | None, list[Finding]]:
    frame_type, head, body = frame_type_of(data), common_fields(data), data[HEAD_SIZE:-CHK_SIZE]
    match frame_type:
        case FrameType.DATA if config is not None:
            return _data(data, head, config, edition)
        case FrameType.HEADER:
            return _header(body, head)
        case FrameType.COMMAND:
            return _command(body, head, edition)
        case FrameType.CFG1 | FrameType.CFG2:
            return decode_config(frame_type, body, head)
        case FrameType.CFG3 if edition >= 2011:
            if len(body) < 2:
                return None, [rules.CONFIG_SIZE.broken("the frame ends inside CONT_IDX", HEAD_SIZE)]
            if cont_idx := int.from_bytes(body[:2]):
                return Config3Fragment(**head, cont_idx=cont_idx, payload=body[2:]), []
            return decode_config(frame_type, body[2:], head)
    return None, []


def _data(data: bytes, head: dict[str, Any], config: Config, edition: Edition) -> Decoded:
    if len(data) != data_frame_size(config):
        return Decoded(None, [wrong_data_size(len(data), config)])
    blocks, offset = [], HEAD_SIZE
    for shape in shapes_of(config):
        layout = block_struct(shape)
        stat, *values = layout.unpack_from(data, offset)
        offset += layout.size
        parts, (freq, dfreq, *rest) = values[: 2 * shape.phnmr], values[2 * shape.phnmr :]
        phasors = tuple(zip(parts[::2], parts[1::2], strict=True))
        blocks.append(DataBlock(stat, phasors, freq, dfreq, tuple(rest[: shape.annmr]), tuple(rest[shape.annmr :])))
    findings = findings_of_one(data_breaches(DataTable.from_bytes(data, config), edition))
    return Decoded(DataFrame(**head, blocks=tuple(blocks)), findings)


def _header(body: bytes, head: dict[str, Any]) -> Decoded:
    findings = []
    if not body:
        findings.append(rules.HEADER_NOT_EMPTY.broken("the header has no text", HEAD_SIZE))
    if not body.isascii():
        index = next(index for index, byte in enumerate(body) if byte > 0x7F)
        findings.append(
            rules.HEADER_ASCII.broken(
                f"byte {body[index]:02X} in the text, at character {index + 1}, is not ASCII", HEAD_SIZE + index
            )
        )
    return Decoded(HeaderFrame(**head, text=body.decode("latin-1")), findings)


def _command(body: bytes, head: dict[str, Any], edition: Edition) -> Decoded:
    if len(body) < 2:
        return Decoded(None, [rules.COMMAND_SIZE.broken("the frame ends inside CMD", HEAD_SIZE)])
    frame = CommandFrame(**head, cmd=int.from_bytes(body[:2]), extframe=body[2:])
    findings = []
    if len(frame.extframe) % 2:
        findings.append(
            rules.COMMAND_SIZE.broken(f"the size of EXTFRAME is {len(frame.extframe)}, which is odd", HEAD_SIZE + 2)
        )
    if is_reserved_command(frame.cmd, edition):
        findings.append(rules.COMMAND_CODE.broken(f"CMD is {frame.cmd:04X}, a reserved code", HEAD_SIZE))
    return Decoded(frame, findings)
