"""Plain frames to vary, and the making of cases from them."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gridproof_reference.c37118 import (
    AnalogChannel,
    AnalogChannel3,
    Config2Frame,
    Config3Frame,
    DataBlock,
    DataFrame,
    DigitalWord,
    Format,
    Frame,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
    encode,
)
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.frames import AnyPmuConfig, Config
from gridproof_reference.findings import Rule
from gridproof_vectors.c37118.json_form import frame_to_json
from gridproof_vectors.cases import Case, Json, Outcome

IDCODE = 7734
SOC = 1_700_000_000
HEAD: dict[str, Any] = {"idcode": IDCODE, "soc": SOC, "fraction": 100_000}
_CONFIG_HEAD: dict[str, Any] = {**HEAD, "data_rate": 30}

_CLAUSE_BY_GROUP = {
    "printed": "C37.118-2005 Annex D",
    "common-words": "C37.118-2005 6.2.1, Table 4",
    "time-quality": "C37.118-2005 6.2.2, Tables 5, 6",
    "commands": "C37.118-2005 6.6, Table 13",
    "headers": "C37.118-2005 6.5",
    "configuration": "C37.118-2005 6.4, Table 10",
    "formats": "C37.118-2005 6.3, Table 8",
    "extremes": "C37.118-2005 6.3, Table 8",
    "stat": "C37.118-2005 6.3.1",
    "several-pmus": "C37.118-2005 6.3, 6.4",
    "sizes": "C37.118-2005 6.2.1, Table 4",
    "absent-data": "C37.118.2-2011 6.3.1",
    "cfg3": "C37.118.2-2011 CFG-3",
    "cfg3-scaling": "C37.118.2-2011 CFG-3, PHSCALE",
    "bad-crc": "C37.118-2005 6.2.1",
    "bad-framing": "C37.118-2005 6.2.1, Table 4",
    "bad-counts": "C37.118-2005 6.3, 6.4",
    "reserved-values": "C37.118-2005 6.2 to 6.6",
    "streams": "C37.118-2005 6.2.1, Annex I",
    "resynchronisation": "C37.118-2005 6.2.1",
    "random": "C37.118-2005 6",
}


def float32(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def digital_word(number: int = 0) -> DigitalWord:
    return DigitalWord(tuple(f"D{number}.{bit}" for bit in range(16)))


def plain_pmu(data_format: int = 0, counts: tuple[int, int, int] = (2, 2, 1), **fields: Any) -> PmuConfig:
    phnmr, annmr, dgnmr = counts
    plain: dict[str, Any] = {
        "station": "STATION A",
        "idcode": IDCODE,
        "phasors": tuple(PhasorChannel(f"P{n}", n % 2, 45_776 if n % 2 else 915_527) for n in range(phnmr)),
        "analogs": tuple(AnalogChannel(f"A{n}", kind=1) for n in range(annmr)),
        "digitals": tuple(map(digital_word, range(dgnmr))),
    }
    return PmuConfig(format=data_format, **plain | fields)


def plain_pmu3(data_format: int = 0, **fields: Any) -> PmuConfig3:
    plain: dict[str, Any] = {
        "station": "STATION A",
        "idcode": IDCODE,
        "phasors": (PhasorChannel3("VA", 0x04), PhasorChannel3("I1", 0x09)),
        "analogs": (AnalogChannel3("A0"), AnalogChannel3("A1")),
        "digitals": (digital_word(),),
    }
    return PmuConfig3(format=data_format, **plain | fields)


def cfg2_of(*pmus: PmuConfig, **fields: Any) -> Config2Frame:
    return Config2Frame(pmus=pmus or (plain_pmu(),), **_CONFIG_HEAD | fields)


def cfg3_of(*pmus: PmuConfig3, **fields: Any) -> Config3Frame:
    return Config3Frame(pmus=pmus or (plain_pmu3(),), **_CONFIG_HEAD | fields)


def plain_block(pmu: AnyPmuConfig, salt: int = 0, **fields: Any) -> DataBlock:
    """Values that all differ, in both signs, so that a swapped or misread field shows."""
    phasors: list[tuple[float, float]] = []
    for n in range(salt, salt + len(pmu.phasors)):
        size, other = 12_000 + n % 9000, (-1) ** n * (5_000 + n % 9000)
        if pmu.format & Format.FLOAT_PHASORS:
            phasors.append((size + 0.5, other / 8192 if pmu.format & Format.POLAR else other + 0.25))
        else:
            phasors.append((size, other))
    freq, dfreq = (pmu.nominal_hz - 0.125, 0.0) if pmu.format & Format.FLOAT_FREQ else (-125, 37)
    part = 0.5 if pmu.format & Format.FLOAT_ANALOGS else 0
    plain: dict[str, Any] = {
        "phasors": tuple(phasors),
        "freq": freq,
        "dfreq": dfreq,
        "analogs": tuple((-1) ** n * (100 + n % 9000) + part for n in range(salt, salt + len(pmu.analogs))),
        "digitals": tuple((0x3C12 + n + salt) & 0xFFFF for n in range(len(pmu.digitals))),
    }
    return DataBlock(**plain | fields)


def data_of(config: Config, *, head: dict[str, Any] | None = None, **block_fields: Any) -> DataFrame:
    pmus: Sequence[AnyPmuConfig] = config.pmus
    blocks = tuple(plain_block(pmu, salt, **block_fields) for salt, pmu in enumerate(pmus))
    words: dict[str, Any] = {**HEAD, "idcode": config.idcode, **(head or {})}
    return DataFrame(blocks=blocks, **words)


@dataclass(frozen=True)
class Maker:
    """Makes the cases of one group for one edition."""

    group: str
    edition: Edition
    config: Config2Frame = field(default_factory=cfg2_of)
    """Of the data frames that are damaged."""

    def valid(self, name: str, frame: Frame, config: Config | None = None, **fields: Any) -> Case:
        return self.decoding(name, encode(frame, config), config, "valid", frame, **fields)

    def acceptable(
        self, name: str, frame: Frame, config: Config | None = None, rule: Rule | None = None, comment: str = ""
    ) -> Case:
        """The sender is at fault, or the text is unclear; either way, nothing binds a receiver."""
        return self.decoding(name, encode(frame, config), config, "acceptable", frame, rule, comment=comment)

    def invalid(self, name: str, data: bytes, rule: Rule, config: Config | None = None) -> Case:
        return self.decoding(name, data, config, "invalid", None, rule)

    def decoding(
        self,
        name: str,
        data: bytes,
        config: Config | None,
        result: Outcome,
        frame: Frame | None,
        rule: Rule | None = None,
        **fields: Any,
    ) -> Case:
        given: Json = {"hex": data.hex(), **({"config_hex": encode(config).hex()} if config else {})}
        expected = {"frame": frame_to_json(frame, config)} if frame else None
        return self._case(name, "c37118.decode", given, result, expected, rule, **fields)

    def splitting(self, name: str, chunks: list[bytes], frames: list[bytes], rule: Rule | None = None) -> Case:
        """The text does not say how a receiver resynchronises, so a stream with a fault is only acceptable."""
        given, expected = {"chunks": [each.hex() for each in chunks]}, {"frames": [each.hex() for each in frames]}
        return self._case(name, "c37118.split", given, "acceptable" if rule else "valid", expected, rule)

    def checksum(self, text: str, crc: int) -> Case:
        """The CRC alone, as Table B.1 prints it."""
        given, expected = {"hex": text.encode("ascii").hex()}, {"hex": f"{crc:04x}"}
        name = f"table-b1-{given['hex']}"
        made = self._case(name, "c37118.crc", given, "valid", expected, None, printed=True, comment=f'"{text}"')
        return replace(made, clause="C37.118-2005 B.4.4, Table B.1")

    def _case(
        self, name: str, op: str, given: Json, result: Outcome, expected: Json | None, rule: Rule | None, **fields: Any
    ) -> Case:
        return Case(
            id=f"c37118/{self.group}/{self.edition}-{name}",
            edition=str(self.edition),
            clause=rule.clause if rule else _CLAUSE_BY_GROUP[self.group],
            op=op,
            input={"edition": self.edition, **given},
            result=result,
            expected=expected,
            fault=rule.id if rule else "",
            **fields,
        )
