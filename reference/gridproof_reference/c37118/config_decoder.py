"""The bodies of CFG-1, CFG-2 and CFG-3, with a finding at the offset of each faulty field."""

from __future__ import annotations

import math
import struct
from typing import Any

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.fields import HEAD_SIZE, LOW_24_BITS, NAME_SIZE, Format, FrameType
from gridproof_reference.c37118.frame_rules import is_reserved_idcode
from gridproof_reference.c37118.frames import (
    AnalogChannel,
    AnalogChannel3,
    Config,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    DigitalWord,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
)
from gridproof_reference.findings import Finding, Rule

_RESERVED_COMPONENTS = (3, 7)
_RESERVED_MODIFICATIONS = 0x7801


class _OutOfBytes(Exception):
    pass


def decode_config(frame_type: int, body: bytes, head: dict[str, Any]) -> tuple[Config | None, list[Finding]]:
    """Read from TIME_BASE to DATA_RATE. `head` holds the common fields of the frame."""
    reader = _ConfigReader(frame_type, body)
    try:
        config = reader.config(head)
    except _OutOfBytes as field:
        detail = f"the frame ends inside {field}"
    else:
        if reader.position == len(body):
            return config, reader.findings
        detail = f"{len(body) - reader.position} bytes are left after DATA_RATE"
    # The other findings came from reading fields out of place, so they say nothing.
    return None, [rules.CONFIG_SIZE.broken(detail, reader.origin + reader.position)]


def _quoted(name: bytes) -> str:
    return repr(name.rstrip(b" ")).removeprefix("b")


class _ConfigReader:
    def __init__(self, frame_type: int, body: bytes) -> None:
        self._type = frame_type
        self._body = body
        self.origin = HEAD_SIZE + (2 if frame_type == FrameType.CFG3 else 0)
        self.position = 0
        self._field_start = 0
        self._source_idcodes: set[int] = set()
        self.findings: list[Finding] = []

    def _take(self, size: int, field: str) -> bytes:
        if self.position + size > len(self._body):
            raise _OutOfBytes(field)
        self._field_start, self.position = self.position, self.position + size
        return self._body[self._field_start : self.position]

    def _read(self, layout: str, field: str) -> tuple[Any, ...]:
        return struct.unpack(f">{layout}", self._take(struct.calcsize(f">{layout}"), field))

    def _flag(self, rule: Rule, broken: object, detail: str, *, lenient: bool = False) -> None:
        """Record a finding on the field last read."""
        if broken:
            self.findings.append(rule.broken(detail, self.origin + self._field_start, lenient=lenient))

    def config(self, head: dict[str, Any]) -> Config:
        (time_base,) = self._read("I", "TIME_BASE")
        self._flag(rules.TIME_BASE, not time_base & LOW_24_BITS and time_base != 1 << 24, "TIME_BASE is 0")
        self._flag(
            rules.TIME_BASE_FLAGS, time_base >> 24, f"TIME_BASE is {time_base:08X}, with its reserved top byte set"
        )
        (count,) = self._read("H", "NUM_PMU")
        self._flag(rules.NUM_PMU, count == 0, "NUM_PMU is 0")
        lone_idcode = head["idcode"] if count == 1 else None
        if self._type == FrameType.CFG3:
            pmus3 = tuple(self._pmu3(lone_idcode) for _ in range(count))
            return Config3Frame(**head, time_base=time_base, pmus=pmus3, data_rate=self._data_rate())
        pmus = tuple(self._pmu(lone_idcode) for _ in range(count))
        kind = Config1Frame if self._type == FrameType.CFG1 else Config2Frame
        return kind(**head, time_base=time_base, pmus=pmus, data_rate=self._data_rate())

    def _data_rate(self) -> int:
        (rate,) = self._read("h", "DATA_RATE")
        self._flag(rules.DATA_RATE, rate in (0, -0x8000), f"DATA_RATE is {rate}, which gives no rate")
        return int(rate)

    def _name(self, field: str) -> str:
        if self._type != FrameType.CFG3:
            raw = self._take(NAME_SIZE, field)
            self._flag(rules.NAMES_ASCII, not raw.isascii(), f"{field} is {_quoted(raw)}, which is not ASCII")
            return raw.decode("latin-1").rstrip(" ")
        raw = self._take(self._take(1, field)[0], field)
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            self._flag(rules.CFG3_NAMES, True, f"{field} is {_quoted(raw)}, which is not UTF-8")
            return raw.decode("utf-8", "surrogateescape")

    def _source_idcode(self, lone_idcode: int | None) -> int:
        (idcode,) = self._read("H", "IDCODE")
        self._flag(
            rules.SOURCE_IDCODE_RANGE,
            is_reserved_idcode(idcode),
            f"a PMU block has IDCODE {idcode}, outside 1 to 65534",
        )
        self._flag(
            rules.SOURCE_IDCODES,
            lone_idcode not in (None, idcode),
            f"the only PMU block has IDCODE {idcode} and the frame {lone_idcode}, as from a concentrator",
        )
        self._flag(rules.SOURCE_IDCODES, idcode in self._source_idcodes, f"two PMU blocks have IDCODE {idcode}")
        self._source_idcodes.add(idcode)
        return int(idcode)

    def _format_and_names(self) -> tuple[int, list[str], list[str], list[tuple[str, ...]]]:
        data_format, phnmr, annmr, dgnmr = self._read("4H", "FORMAT and the channel counts")
        self._flag(
            rules.FORMAT_UNUSED,
            data_format & ~Format.DEFINED,
            f"FORMAT is {data_format:04X}, with some of the unused bits 15-4 set",
        )
        return (
            data_format,
            [self._name("CHNAM") for _ in range(phnmr)],
            [self._name("CHNAM") for _ in range(annmr)],
            [tuple(self._name("CHNAM") for _ in range(16)) for _ in range(dgnmr)],
        )

    def _digitals(self, names: list[tuple[str, ...]]) -> tuple[DigitalWord, ...]:
        return tuple(DigitalWord(word, *self._read("HH", "DIGUNIT")) for word in names)

    def _fnom_and_cfgcnt(self) -> dict[str, Any]:
        fnom, cfgcnt = self._read("HH", "FNOM and CFGCNT")
        self._flag(rules.FNOM_RESERVED, fnom > 1, f"FNOM is {fnom:04X}, not 0 for 60 Hz or 1 for 50 Hz")
        return {"fnom": fnom, "cfgcnt": cfgcnt}

    def _pmu(self, lone_idcode: int | None) -> PmuConfig:
        station, idcode = self._name("STN"), self._source_idcode(lone_idcode)
        data_format, phasors, analogs, digitals = self._format_and_names()
        return PmuConfig(
            station=station,
            idcode=idcode,
            format=data_format,
            phasors=tuple(self._phunit(name, data_format) for name in phasors),
            analogs=tuple(self._anunit(name) for name in analogs),
            digitals=self._digitals(digitals),
            **self._fnom_and_cfgcnt(),
        )

    def _phunit(self, name: str, data_format: int) -> PhasorChannel:
        raw = self._take(4, "PHUNIT")
        kind, factor = raw[0], int.from_bytes(raw[1:])
        self._flag(rules.PHUNIT_KIND, kind > 1, f"PHUNIT of {name!r} has type {kind}, not 0 or 1")
        in_use = self._type == FrameType.CFG2 and not data_format & Format.FLOAT_PHASORS
        self._flag(rules.PHUNIT_FACTOR, in_use and factor == 0, f"PHUNIT of {name!r} has factor 0")
        return PhasorChannel(name, kind, factor)

    def _anunit(self, name: str) -> AnalogChannel:
        raw = self._take(4, "ANUNIT")
        kind = raw[0]
        # Table 10 neither defines nor reserves 3 and 4.
        detail = f"ANUNIT of {name!r} has type {kind}, not 0 to 2 or 65 to 255"
        self._flag(rules.ANUNIT_KIND, 3 <= kind <= 64, detail, lenient=kind < 5)
        return AnalogChannel(name, kind, int.from_bytes(raw[1:], signed=True))

    def _pmu3(self, lone_idcode: int | None) -> PmuConfig3:
        station, idcode = self._name("STN"), self._source_idcode(lone_idcode)
        g_pmu_id = self._take(16, "G_PMU_ID")
        data_format, phasors, analogs, digitals = self._format_and_names()
        return PmuConfig3(
            station=station,
            idcode=idcode,
            g_pmu_id=g_pmu_id,
            format=data_format,
            phasors=tuple(self._phscale(name) for name in phasors),
            analogs=tuple(self._anscale(name) for name in analogs),
            digitals=self._digitals(digitals),
            latitude=self._coordinate("PMU_LAT", 90),
            longitude=self._coordinate("PMU_LON", 180),
            elevation=self._coordinate("PMU_ELEV", math.inf),
            svc_class=self._svc_class(),
            window_us=self._read("i", "WINDOW")[0],
            group_delay_us=self._read("i", "GRP_DLY")[0],
            **self._fnom_and_cfgcnt(),
        )

    def _phscale(self, name: str) -> PhasorChannel3:
        flags, kind, user, scale, angle = self._read("HBBff", "PHSCALE")
        detail = f"PHSCALE of {name!r} has flags {flags:04X} and type {kind:02X}"
        self._flag(rules.CFG3_PHASOR_TYPE, kind & 7 in _RESERVED_COMPONENTS, f"{detail}, a reserved component")
        reserved_bits = kind >> 4 or flags & _RESERVED_MODIFICATIONS
        self._flag(rules.CFG3_PHASOR_TYPE, reserved_bits, f"{detail}, with reserved bits set", lenient=True)
        usable = scale != 0 and math.isfinite(scale) and math.isfinite(angle)
        self._flag(rules.CFG3_SCALES, not usable, f"PHSCALE of {name!r} has scale {scale:g} and angle {angle:g}")
        return PhasorChannel3(name, kind, scale, angle, flags, user)

    def _anscale(self, name: str) -> AnalogChannel3:
        scale, offset = self._read("ff", "ANSCALE")
        usable = math.isfinite(scale) and math.isfinite(offset)
        self._flag(rules.CFG3_SCALES, not usable, f"ANSCALE of {name!r} has scale {scale:g} and offset {offset:g}")
        return AnalogChannel3(name, scale, offset)

    def _coordinate(self, field: str, limit: float) -> float:
        (value,) = self._read("f", field)
        if not math.isinf(value):
            self._flag(rules.CFG3_LOCATION, not abs(value) <= limit, f"{field} is {value:g}, outside ±{limit:g}")
            self._flag(rules.CFG3_LOCATION, value == -limit == -180, f"{field} is -180, not 180", lenient=True)
        return float(value)

    def _svc_class(self) -> str:
        svc_class = self._take(1, "SVC_CLASS").decode("latin-1")
        self._flag(rules.CFG3_CLASS, svc_class not in "MP", f"SVC_CLASS is {svc_class!r}, not M or P")
        return svc_class
