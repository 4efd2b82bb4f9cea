"""Frames with exactly one fault, and streams."""

from __future__ import annotations

import itertools
from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import replace

from gridproof_reference.c37118 import (
    AnalogChannel,
    Command,
    CommandFrame,
    Frame,
    HeaderFrame,
    PhasorChannel,
    Stat,
    crc,
    encode,
    rules,
)
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.frames import Config
from gridproof_reference.findings import Rule
from gridproof_vectors.c37118.building import HEAD, SOC, Maker, cfg2_of, cfg3_of, data_of, plain_pmu
from gridproof_vectors.c37118.reading import read_config
from gridproof_vectors.cases import Case

_CONFIG = cfg2_of()
_COMMAND = CommandFrame(**HEAD, cmd=int(Command.SEND_CFG2))
_HEADER = HeaderFrame(**HEAD, text="A header")


def _one_of_each(make: Maker) -> Iterator[tuple[str, bytes, Config | None]]:
    yield "data", encode(data_of(make.config), make.config), make.config
    yield "header", encode(_HEADER), None
    yield "cfg2", encode(_CONFIG), None
    yield "command", encode(_COMMAND), None
    if make.edition >= 2011:
        yield "cfg3", encode(cfg3_of()), None


def _with_chk(unchecked: bytes) -> bytes:
    return unchecked + crc(unchecked).to_bytes(2)


def _flipped(data: bytes, index: int) -> bytes:
    return data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]


def bad_crc(make: Maker) -> Iterator[Case]:
    for name, data, config in _one_of_each(make):
        body = data[:-2]
        damaged = {
            "low-bit": _flipped(data, len(data) - 1),
            "high-byte": _flipped(data, len(data) - 2),
            "bytes-swapped": body + data[-2:][::-1],
            "zero": body + bytes(2),
            "seeded-with-zero": body + crc_hqx(body, 0).to_bytes(2),
            "soc-changed": _flipped(data, 9),
        }
        for how, wrong in damaged.items():
            yield make.invalid(f"{name}-{how}", wrong, rules.CRC, config)


def bad_framing(make: Maker) -> Iterator[Case]:
    for name, data, config in _one_of_each(make):
        yield make.invalid(f"{name}-lead-byte-ab", seal(b"\xab" + data[1:]), rules.SYNC, config)
        for how, size in {"0": 0, "short": len(data) - 2, "long": len(data) + 2, "65535": 0xFFFF}.items():
            wrong = _with_chk(data[:2] + size.to_bytes(2) + data[4:-2])
            yield make.invalid(f"{name}-framesize-{how}", wrong, rules.FRAMESIZE, config)
        for how, length in {"3-bytes": 3, "14-bytes": 14, "chk-missing": len(data) - 2}.items():
            yield make.invalid(f"{name}-cut-to-{how}", data[:length], rules.FRAMESIZE, config)
    for frame_type in (6, 7):
        wrong = seal(bytes([0xAA, frame_type << 4 | 1]) + encode(_COMMAND)[2:])
        yield make.invalid(f"type-{frame_type}", wrong, rules.FRAME_TYPE)


def bad_counts(make: Maker) -> Iterator[Case]:
    config = make.config
    data, cfg2 = encode(data_of(config), config), encode(_CONFIG)
    for how, change in {"2-short": -2, "4-short": -4, "2-long": 2, "4-long": 4}.items():
        yield make.invalid(f"data-{how}", seal((data[:-2] + bytes(8))[: len(data) + change]), rules.DATA_SIZE, config)
        yield make.invalid(f"cfg2-{how}", seal((cfg2[:-2] + bytes(8))[: len(cfg2) + change]), rules.CONFIG_SIZE)
    floats = cfg2_of(plain_pmu(15))
    if config == _CONFIG:
        yield make.invalid("data-of-another-format", encode(data_of(floats), floats), rules.DATA_SIZE, _CONFIG)
    offsets = {"num-pmu": 18, "phnmr": 40, "annmr": 42, "dgnmr": 44}
    for (field, offset), count in itertools.product(offsets.items(), (0, 3, 0xFFFF)):
        wrong = seal(cfg2[:offset] + count.to_bytes(2) + cfg2[offset + 2 :])
        yield make.invalid(f"cfg2-{field}-{count}", wrong, rules.CONFIG_SIZE)
    yield make.invalid("command-without-cmd", seal(encode(_COMMAND)[:16]), rules.COMMAND_SIZE)
    if make.edition >= 2011:
        cfg3 = encode(cfg3_of())
        yield make.invalid("cfg3-name-overruns", seal(cfg3[:22] + b"\xff" + cfg3[23:]), rules.CONFIG_SIZE)


def reserved_values(make: Maker) -> Iterator[Case]:
    polar = cfg2_of(plain_pmu(1, (1, 0, 0)))
    frames: dict[str, tuple[Rule, Frame, Config | None]] = {
        "sync-bit-7": (rules.SYNC_RESERVED, replace(_HEADER, sync_reserved=True), None),
        **{f"version-{n}": (rules.VERSION, data_of(_CONFIG, head={"version": n}), _CONFIG) for n in (0, 2, 15)},
        **{f"idcode-{n}": (rules.IDCODE_RANGE, replace(_HEADER, idcode=n), None) for n in (0, 0xFFFF)},
        "fraction-at-time-base": (rules.FRACTION, data_of(_CONFIG, head={"fraction": 1_000_000}), _CONFIG),
        "time-quality-bit-7": (rules.QUALITY_RESERVED, replace(_HEADER, time_quality=0x80), None),
        **{f"time-quality-{n:x}": (rules.QUALITY_CODE, replace(_HEADER, time_quality=n), None) for n in (12, 13, 14)},
        "header-empty": (rules.HEADER_NOT_EMPTY, replace(_HEADER, text=""), None),
        **{f"command-{n:04x}": (rules.COMMAND_CODE, replace(_COMMAND, cmd=n), None) for n in (0, 7, 0x15, 0x8005)},
        "extended-odd": (rules.COMMAND_SIZE, replace(_COMMAND, cmd=8, extframe=b"odd"), None),
        "time-base-flag": (rules.TIME_BASE_FLAGS, cfg2_of(time_base=0x80000000 | 1_000_000), None),
        "data-rate-0": (rules.DATA_RATE, cfg2_of(data_rate=0), None),
        "fnom-bit-1": (rules.FNOM_RESERVED, cfg2_of(plain_pmu(fnom=3)), None),
        "phunit-type-2": (rules.PHUNIT_KIND, cfg2_of(plain_pmu(phasors=(PhasorChannel("V", 2, 1),))), None),
        "anunit-type-5": (rules.ANUNIT_KIND, cfg2_of(plain_pmu(analogs=(AnalogChannel("A", 5),))), None),
        "trigger-reason-6": (rules.TRIGGER_REASON, data_of(_CONFIG, stat=Stat.TRIGGER | 6), _CONFIG),
        "angle-beyond-pi": (rules.ANGLE_RANGE, data_of(polar, phasors=((1000, 31417),)), polar),
    }
    if make.edition < 2011:
        frames["stat-bit-6"] = (rules.STAT_RESERVED, data_of(_CONFIG, stat=0x0040), _CONFIG)
    for name, (rule, frame, config) in frames.items():
        yield make.acceptable(name, frame, config, rule)
    comment = "the IDCODE is not the configuration's: refuse the frame, or give the frame's own"
    yield make.acceptable("data-of-another-idcode", data_of(_CONFIG, head={"idcode": 7}), _CONFIG, comment=comment)


def sound_twin(case: Case) -> Case:
    """A plain frame of the same type and configuration as `case`, or a plain stream."""
    make = Maker(case.group, case.input["edition"])
    if "chunks" in case.input:
        return make.splitting("twin", _cut(b"".join(_stream()), 16), _stream())
    if config := read_config(case.input.get("config_hex")):
        return make.valid(f"twin-{crc(encode(config)[:-2]):04x}", data_of(config), config)
    plain: dict[int, Frame] = {each.frame_type: each for each in (_HEADER, _CONFIG, cfg3_of())}
    frame = plain.get(frame_type_of(bytes.fromhex(case.input["hex"])), _COMMAND)
    return make.valid(f"twin-of-type-{frame.frame_type:d}", frame)


def _stream() -> list[bytes]:
    data = [encode(data_of(_CONFIG, head={"soc": SOC + second}), _CONFIG) for second in range(3)]
    return [encode(_CONFIG), data[0], encode(_HEADER), *data[1:]]


def _cut(stream: bytes, size: int) -> list[bytes]:
    return [stream[start : start + size] for start in range(0, len(stream), size)]


def streams(make: Maker) -> Iterator[Case]:
    frames = _stream()
    whole = b"".join(frames)
    yield make.splitting("a-chunk-a-frame", frames, frames)
    yield make.splitting("one-chunk", [whole], frames)
    for size in (1, 2, 3, 7, 64):
        yield make.splitting(f"chunks-of-{size}", _cut(whole, size), frames)
    pair = frames[-2:]
    for cut in (1, 2, 3, 4, 14, len(pair[0]) - 1, len(pair[0]) + 1, len(pair[0]) + 3):
        yield make.splitting(f"cut-after-{cut}", [b"".join(pair)[:cut], b"".join(pair)[cut:]], pair)
    nested = [encode(replace(_COMMAND, cmd=8, extframe=encode(_COMMAND))), encode(_COMMAND)]
    yield make.splitting("frame-inside-extended-data", _cut(b"".join(nested), 17), nested)
    syncs = [encode(data_of(_CONFIG, digitals=(0xAA01,), analogs=(0xAA01 - 0x10000, 18)), _CONFIG)] * 2
    yield make.splitting("sync-word-as-data", _cut(b"".join(syncs), 5), syncs)
    large = [encode(replace(_HEADER, text="x" * 65519)), frames[1]]
    yield make.splitting("largest-frame", _cut(b"".join(large), 1460), large)


def resynchronisation(make: Maker) -> Iterator[Case]:
    first, *rest = _stream()[1:]
    intrusions = {
        "noise": (rules.SYNC, bytes.fromhex("00 55 0d 0a ff")),
        "lone-aa": (rules.SYNC, b"\x00\xaa"),
        "tail-of-a-frame": (rules.SYNC, first[-9:]),
        "bad-crc": (rules.CRC, _flipped(first, 20)),
        "frame-cut-short": (rules.FRAMESIZE, first[:20]),
        "framesize-0": (rules.SYNC, b"\xaa\x01\x00\x00"),
    }
    for name, (rule, intruder) in intrusions.items():
        yield make.splitting(f"{name}-first", _cut(intruder + b"".join(rest), 16), rest, rule)
        yield make.splitting(f"{name}-between", _cut(first + intruder + b"".join(rest), 16), [first, *rest], rule)
        yield make.splitting(f"{name}-in-one-chunk", [first + intruder + b"".join(rest)], [first, *rest], rule)


GROUP_MAKERS = [bad_crc, bad_framing, bad_counts, reserved_values, streams, resynchronisation]
