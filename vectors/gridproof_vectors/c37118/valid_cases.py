"""Boundary cases of legal frames. Each function is a group, and varies one thing at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from gridproof_reference.c37118 import (
    AnalogChannel,
    Command,
    CommandFrame,
    Config1Frame,
    Config2Frame,
    DigitalWord,
    Format,
    HeaderFrame,
    PhasorChannel,
    PmuConfig,
    Stat,
    decode,
)
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, MIN_FRAME_SIZE
from gridproof_reference.c37118.frames import Config
from gridproof_vectors.c37118.building import HEAD, SOC, Maker, cfg2_of, data_of, digital_word, float32, plain_pmu
from gridproof_vectors.c37118.examples import annex_d, leap_table, table_2, table_b1
from gridproof_vectors.cases import Case

_LARGEST_FLOAT = float32(3.4028234e38)
_PI_BELOW = float32(3.1415925)
_ENDS = {"lowest": -32767, "highest": 32767}


def printed(make: Maker) -> Iterator[Case]:
    config = decode(annex_d("config").data).frame
    assert isinstance(config, Config)
    kinds: tuple[Literal["data", "config", "command"], ...] = ("data", "config", "command")
    for number, kind in enumerate(kinds, 1):
        data, described_by = annex_d(kind).data, config if kind == "data" else None
        frame = decode(data, described_by).frame
        yield make.decoding(f"table-d{number}-{kind}", data, described_by, "valid", frame, printed=True)
    yield from (make.checksum(text.decode(), crc) for text, crc in table_b1().items())
    yield from _leap_seconds(make)
    yield from _synchrophasors(make)


def _leap_seconds(make: Maker) -> Iterator[Case]:
    config = cfg2_of()
    kinds: tuple[Literal["added", "deleted"], ...] = ("added", "deleted")
    for kind in kinds:
        for number, row in enumerate(leap_table(kind), 1):
            quality = (row.direction or 0) << 6 | row.occurred << 5 | row.pending << 4
            frame = data_of(config, head={"soc": row.soc, "time_quality": quality})
            comment = f"the printed SOC and leap second bits of {row.utc}, in a plain frame"
            case = make.valid(f"leap-second-{kind}-{number}", frame, config, printed=True, comment=comment)
            yield replace(case, clause="C37.118-2005 6.2.3")


def _synchrophasors(make: Maker) -> Iterator[Case]:
    config = cfg2_of(plain_pmu(Format.POLAR | Format.FLOAT_PHASORS, (4, 0, 0)), data_rate=10)
    for number, (seconds, row) in enumerate(itertools.groupby(table_2(), lambda each: each.seconds), 1):
        second, tenth = divmod(round(10 * seconds), 10)
        phasors = tuple((100.0, min(float32(math.radians(each.angle_deg)), _PI_BELOW)) for each in row)
        frame = data_of(config, head={"soc": SOC + second, "fraction": 100_000 * tenth}, phasors=phasors)
        comment = "the time and the four angles of this row, in a frame of polar phasors of 100 V or A"
        case = make.valid(f"table-2-row-{number}", frame, config, printed=True, comment=comment)
        yield replace(case, clause="C37.118-2005 5.1.3, Table 2")


def common_words(make: Maker) -> Iterator[Case]:
    for idcode in (1, 0xFF, 0x100, 0x7FFF, 0x8000, 0xAA01, 0xFFFE):
        config = cfg2_of(plain_pmu(idcode=idcode), idcode=idcode)
        yield make.valid(f"idcode-{idcode}", data_of(config), config)
    for name, head in {"low": {"idcode": 1, "soc": 1}, "high": {"idcode": 0xFFFE, "soc": 2**32 - 1}}.items():
        words: dict[str, Any] = HEAD | head
        yield make.valid(f"header-{name}", HeaderFrame(**words, text="A"))
        yield make.valid(f"command-{name}", CommandFrame(**words, cmd=int(Command.SEND_CFG2)))
        yield make.valid(f"cfg2-{name}", cfg2_of(plain_pmu(idcode=head["idcode"]), **head))
    config = cfg2_of()
    for soc in (0, 1, 2**31 - 1, 2**31, 2**32 - 1):
        yield make.valid(f"soc-{soc}", data_of(config, head={"soc": soc}), config)
    for time_base in (10, 720, 1_000_000, 2**20, 2**24 - 1):
        config = cfg2_of(time_base=time_base, fraction=1)
        for fraction in (0, 1, time_base - 1):
            yield make.valid(
                f"fraction-{fraction}-of-{time_base}", data_of(config, head={"fraction": fraction}), config
            )


def time_quality(make: Maker) -> Iterator[Case]:
    config = cfg2_of()
    for leap_bits, code in itertools.product(range(8), [*range(0xC), 0xF]):
        quality = leap_bits << 4 | code
        frame = data_of(config, head={"time_quality": quality}, stat=Stat.SYNC_LOST if code else 0)
        yield make.valid(f"byte-{quality:02x}", frame, config)
    # A library that reads no data is tested on these.
    for quality in (0x05, 0x10, 0x2B, 0x5F):
        yield make.valid(f"command-{quality:02x}", CommandFrame(**HEAD, cmd=1, time_quality=quality))
        yield make.valid(f"cfg2-{quality:02x}", cfg2_of(time_quality=quality))


def commands(make: Maker) -> Iterator[Case]:
    for cmd in Command:
        if cmd != Command.SEND_CFG3 or make.edition >= 2011:
            yield make.valid(cmd.name.lower().replace("_", "-"), CommandFrame(**HEAD, cmd=int(cmd)))
    for size in (2, 256, 4096):
        extframe = bytes(n % 251 for n in range(1, size + 1))
        yield make.valid(f"extended-{size}-bytes", CommandFrame(**HEAD, cmd=8, extframe=extframe))
    for code in (0x0100, 0x0FFF) if make.edition >= 2011 else ():
        comment = "a code for users, which a receiver need not know"
        yield make.acceptable(f"user-{code:04x}", CommandFrame(**HEAD, cmd=code), comment=comment)


def headers(make: Maker) -> Iterator[Case]:
    texts = {
        "one-character": "A",
        "every-printable": "".join(map(chr, range(0x21, 0x7F))),
        "several-lines": "PMU 7\r\nfirmware\t1.2\nend",
        # The sample routine of B.4.3 takes its length in one byte.
        **{f"{size}-byte-frame": "x" * (size - MIN_FRAME_SIZE) for size in (255, 256, 257, 258, 1025)},
    }
    for name, text in texts.items():
        yield make.valid(name, HeaderFrame(**HEAD, text=text))


def configuration(make: Maker) -> Iterator[Case]:
    yield make.valid("cfg1", Config1Frame(**HEAD, pmus=(plain_pmu(),), data_rate=30))
    for data_format in range(16):
        yield make.valid(f"format-{data_format}", cfg2_of(plain_pmu(data_format)))
    for rate in (1, 10, 25, 60, 120, 32767, -1, -5, -3600, -32767):
        yield make.valid(f"data-rate-{rate}".replace("--", "-minus-"), cfg2_of(data_rate=rate))
    for time_base in (1, 1000, 2**23, 2**24 - 1):
        yield make.valid(f"time-base-{time_base}", cfg2_of(time_base=time_base, fraction=0))
    varied = {
        "50-hz": plain_pmu(fnom=1),
        "station-of-16": plain_pmu(station="0123456789ABCDEF"),
        "station-blank": plain_pmu(station=""),
        "names-with-spaces": plain_pmu(phasors=(PhasorChannel("BUS 1 V A", 0, 1), PhasorChannel("A  B", 1, 1))),
        "names-repeated": plain_pmu(phasors=(PhasorChannel("V", 0, 1), PhasorChannel("V", 0, 2))),
        "digital-masks": plain_pmu(digitals=(DigitalWord(digital_word().names, 0x8001, 0x0FF0),)),
        **{f"cfgcnt-{count}": plain_pmu(cfgcnt=count) for count in (1, 0x8000, 0xFFFF)},
        **{f"phunit-{n}": plain_pmu(phasors=(PhasorChannel("I", 1, n),)) for n in (1, 2**23, 2**24 - 1)},
        **{f"anunit-type-{n}": plain_pmu(analogs=(AnalogChannel("A", n),)) for n in (0, 2, 65, 255)},
        **{
            f"anunit-factor-{name}": plain_pmu(analogs=(AnalogChannel("A", 1, factor),))
            for name, factor in {"lowest": -(2**23), "minus-1": -1, "zero": 0, "highest": 2**23 - 1}.items()
        },
        **{"counts-{}-{}-{}".format(*n): plain_pmu(0, n) for n in [(0, 1, 1), (1, 0, 1), (1, 1, 0), (3, 5, 2)]},
    }
    for name, pmu in varied.items():
        yield make.valid(name, cfg2_of(pmu))


def formats(make: Maker) -> Iterator[Case]:
    for data_format, (nominal_hz, fnom) in itertools.product(range(16), ((60, 0), (50, 1))):
        config = cfg2_of(plain_pmu(data_format, fnom=fnom))
        yield make.valid(f"format-{data_format}-at-{nominal_hz}-hz", data_of(config), config)
    config = cfg2_of(plain_pmu(Format.FLOAT_FREQ))
    for word in (0, 15):  # A reader may split the names wrongly, or count a word as one input.
        several = cfg2_of(plain_pmu(word, (3, 5, 2)))
        yield make.valid(f"format-{word}-two-digital-words", data_of(several), several)
    yield make.valid("float-dfreq", data_of(config, dfreq=-0.75), config, comment="some readers divide this by 100")


def extremes(make: Maker) -> Iterator[Case]:
    pairs: dict[int, list[tuple[float, ...]]] = {
        0: list(itertools.product((-32767, -1, 0, 1, 32767), repeat=2)),
        1: list(itertools.product((0, 1, 32767, 32768, 65535), (-31416, -1, 0, 1, 31416))),
        2: list(itertools.product((-1e9, -(2**-10), 0.0, 765_000.0), repeat=2)),
        3: list(itertools.product((0.0, 2**-10, 765_000.0), (-_PI_BELOW, -0.0, 1.0, _PI_BELOW))),
    }
    for data_format, values in pairs.items():
        config = cfg2_of(plain_pmu(data_format, (1, 0, 0)))
        for first, second in values:
            name = f"format-{data_format}-phasor_{first:g}_{second:g}".replace("+", "")
            yield make.valid(name, data_of(config, phasors=((first, second),)), config)
    for factor in (1, 2**24 - 1):
        config = cfg2_of(plain_pmu(phasors=(PhasorChannel("V", 0, factor),)))
        yield make.valid(f"phunit-{factor}", data_of(config, phasors=((32767, -32767),)), config)
    integers, floats = cfg2_of(plain_pmu(0, (1, 1, 1))), cfg2_of(plain_pmu(0xC, (1, 1, 1)))
    for count in (-32767, -1, 0, 1, 32767):
        yield make.valid(f"freq_{count}", data_of(integers, freq=count), integers)
        yield make.valid(f"dfreq_{count}", data_of(integers, dfreq=count), integers)
        yield make.valid(f"analog_{count}", data_of(integers, analogs=(count,)), integers)
    for hz in (27.25, 60.0, 92.75):
        yield make.valid(f"float-freq-{hz:g}", data_of(floats, freq=hz), floats)
    for name, value in {"lowest": -_LARGEST_FLOAT, "tiny": 2**-126, "highest": _LARGEST_FLOAT}.items():
        yield make.valid(f"float-analog-{name}", data_of(floats, analogs=(value,)), floats)
    for word in (0, 1, 0x8000, 0xFFFF):
        yield make.valid(f"digital-{word:04x}", data_of(integers, digitals=(word,)), integers)
    yield from _extremes_in_every_layout(make)


def _extremes_in_every_layout(make: Maker) -> Iterator[Case]:
    """Some libraries read one layout alone, or have code of their own for each."""
    annex = decode(annex_d("config").data).frame
    assert isinstance(annex, Config2Frame)
    layouts = {"annex-d": annex} | {f"format-{word}": cfg2_of(plain_pmu(word)) for word in range(16)}
    for (layout, config), (end, count) in itertools.product(layouts.items(), _ENDS.items()):
        for part, value in _values_at(config.pmus[0], count).items():
            yield make.valid(f"{layout}-{part}-{end}", data_of(config, head=None, **{part: value}), config)


def _values_at(pmu: PmuConfig, count: int) -> dict[str, object]:
    """For each part of a data block, values as near to the ends of its range as `count` is to those of 16 bits."""
    real = float32(count * 23.5)
    phasors = {
        0: (count, count),
        1: (2 * count + 1 if count > 0 else 1, max(-31416, min(count, 31416))),
        2: (real, real),
        3: (abs(real), float32(_PI_BELOW * (count / 32767))),
    }
    is_float = pmu.format & Format.FLOAT_FREQ
    return {
        "phasors": (phasors[pmu.format & 3],) * len(pmu.phasors),
        "freq": float32(pmu.nominal_hz + count / 1024) if is_float else count,
        "dfreq": count / 128 if is_float else count,
        "analogs": (real if pmu.format & Format.FLOAT_ANALOGS else count,) * len(pmu.analogs),
        "digitals": (count & 0xFFFF,) * len(pmu.digitals),
    }


def stat(make: Maker) -> Iterator[Case]:
    # A concentrator's stream, since it may set every bit.
    config = cfg2_of(plain_pmu(idcode=HEAD["idcode"] + 1), plain_pmu(idcode=HEAD["idcode"] + 2))
    lone = cfg2_of()
    words = [0, Stat.SYNC_LOST, Stat.CONFIG_CHANGE, *(Stat.SYNC_LOST | code << 4 for code in (1, 2, 3))]
    words += [Stat.TRIGGER | reason for reason in range(16) if reason != 6]
    if make.edition >= 2011:
        words += [Stat.DATA_MODIFIED, *(code << 6 | (Stat.SYNC_LOST if code > 4 else 0) for code in range(1, 8))]
    for word in words:
        yield make.valid(f"word-{word:04x}", data_of(lone, stat=word), lone)
    for word in (Stat.SORTED_BY_ARRIVAL, Stat.PMU_ERROR, Stat.DATA_INVALID, Stat.DATA_ERROR, 0xFC3F):
        yield make.valid(f"word-{word:04x}", data_of(config, stat=word), config)


def several_pmus(make: Maker) -> Iterator[Case]:
    mixes = {
        "two-alike": [plain_pmu(), plain_pmu()],
        "other-counts": [plain_pmu(0, counts) for counts in ((1, 0, 0), (3, 2, 2), (0, 1, 0))],
        "other-frequencies": [plain_pmu(fnom=0), plain_pmu(fnom=1)],
        "other-factors": [plain_pmu(phasors=(PhasorChannel("V", 0, factor),)) for factor in (1000, 900_000)],
        "integer-then-float": [plain_pmu(0), plain_pmu(15)],
        "float-then-integer": [plain_pmu(15), plain_pmu(0)],
        "every-format": [plain_pmu(data_format) for data_format in range(16)],
        "three-hundred": [plain_pmu(0, (1, 0, 0))] * 300,
    }
    for name, pmus in mixes.items():
        config = cfg2_of(*(replace(pmu, idcode=n, station=f"STATION {n}") for n, pmu in enumerate(pmus, 1)))
        yield make.valid(f"{name}-cfg2", config)
        yield make.valid(f"{name}-data", data_of(config), config)


def sizes(make: Maker) -> Iterator[Case]:
    room = MAX_FRAME_SIZE - MIN_FRAME_SIZE
    yield make.valid("largest-header", HeaderFrame(**HEAD, text="x" * room))
    yield make.valid("header-of-32768", HeaderFrame(**HEAD, text="x" * (32768 - MIN_FRAME_SIZE)))
    yield make.valid("largest-extended", CommandFrame(**HEAD, cmd=8, extframe=b"\x01\x02" * ((room - 2) // 2)))
    for name, counts in {"no-channels": (0, 0, 0), "most-phasors": ((room - 38) // 20, 0, 0)}.items():
        config = cfg2_of(plain_pmu(0, counts))
        yield make.valid(f"{name}-cfg2", config)
        yield make.valid(f"{name}-data", data_of(config), config)


def absent_data(make: Maker) -> Iterator[Case]:
    if make.edition < 2011:
        return
    tags = {0: (-0x8000, -0x8000), 1: (0, -0x8000), 2: (math.nan, math.nan), 3: (math.nan, math.nan)}
    for data_format, tag in tags.items():
        config = cfg2_of(plain_pmu(data_format, idcode=1), plain_pmu(data_format, idcode=2))
        frame = data_of(config)
        filler = replace(frame.blocks[1], stat=Stat.DATA_INVALID, phasors=(tag, tag))
        yield make.valid(f"format-{data_format}", replace(frame, blocks=(frame.blocks[0], filler)), config)
        first = replace(frame, blocks=(filler, frame.blocks[0]))
        yield make.valid(f"format-{data_format}-in-the-first-pmu", first, config)


GROUP_MAKERS = [
    printed, common_words, time_quality, commands, headers, configuration, formats, extremes, stat, several_pmus, sizes,
    absent_data,
]  # fmt: skip
