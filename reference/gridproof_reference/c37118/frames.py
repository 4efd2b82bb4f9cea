"""Frames as values. Fields hold what is on the wire, legal or not, so that faults can be reported."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

from gridproof_reference.c37118.fields import LOW_24_BITS, FrameType


@dataclass(frozen=True, slots=True, kw_only=True)
class Frame:
    """The words that all frames share (Table 4). FRACSEC is split into its two parts."""

    frame_type: ClassVar[int]
    idcode: int
    soc: int = 0
    fraction: int = 0
    time_quality: int = 0
    version: int = 1
    sync_reserved: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class HeaderFrame(Frame):
    frame_type = FrameType.HEADER
    text: str


@dataclass(frozen=True, slots=True, kw_only=True)
class CommandFrame(Frame):
    frame_type = FrameType.COMMAND
    cmd: int
    extframe: bytes = b""


@dataclass(frozen=True, slots=True)
class DataBlock:
    """One PMU's part of a data frame, unscaled. A phasor is (real, imaginary) or (magnitude, angle)."""

    stat: int = 0
    phasors: tuple[tuple[float, float], ...] = ()
    freq: float = 0
    dfreq: float = 0
    analogs: tuple[float, ...] = ()
    digitals: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class DataFrame(Frame):
    frame_type = FrameType.DATA
    blocks: tuple[DataBlock, ...]


@dataclass(frozen=True, slots=True)
class PhasorChannel:
    """A name and its PHUNIT: `kind` 0 is volts and 1 amperes; `factor` is in 10^-5 of those a count."""

    name: str
    kind: int = 0
    factor: int = 0

    @property
    def is_current(self) -> bool:
        return self.kind == 1


@dataclass(frozen=True, slots=True)
class AnalogChannel:
    """A name and its ANUNIT. The meaning of `factor` is left to the user."""

    name: str
    kind: int = 0
    factor: int = 1


@dataclass(frozen=True, slots=True)
class DigitalWord:
    """Sixteen names, bit 0 first, and the two masks of DIGUNIT."""

    names: tuple[str, ...]
    normal: int = 0
    valid: int = 0xFFFF


@dataclass(frozen=True, slots=True)
class PhasorChannel3:
    """A name and its PHSCALE. In `kind`, bit 3 marks a current and bits 2-0 give the component."""

    name: str
    kind: int = 0
    scale: float = 1.0
    angle_rad: float = 0.0
    modifications: int = 0
    user: int = 0

    @property
    def is_current(self) -> bool:
        return bool(self.kind & 0x08)


@dataclass(frozen=True, slots=True)
class AnalogChannel3:
    name: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class _PmuCommon:
    station: str
    idcode: int
    format: int = 0
    digitals: tuple[DigitalWord, ...] = ()
    fnom: int = 0
    cfgcnt: int = 0

    @property
    def nominal_hz(self) -> int:
        return 50 if self.fnom & 1 else 60


@dataclass(frozen=True, slots=True, kw_only=True)
class PmuConfig(_PmuCommon):
    phasors: tuple[PhasorChannel, ...] = ()
    analogs: tuple[AnalogChannel, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class PmuConfig3(_PmuCommon):
    phasors: tuple[PhasorChannel3, ...] = ()
    analogs: tuple[AnalogChannel3, ...] = ()
    g_pmu_id: bytes = bytes(16)
    latitude: float = math.inf
    longitude: float = math.inf
    elevation: float = math.inf
    svc_class: str = "M"
    window_us: int = 0
    group_delay_us: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class _ConfigCommon(Frame):
    time_base: int = 1_000_000
    """The whole 32-bit word, with its flag byte."""
    data_rate: int

    @property
    def counts_per_second(self) -> int:
        # 4.3 names a TIME_BASE of 2^24, which overflows into the flag byte.
        return self.time_base if self.time_base == 1 << 24 else self.time_base & LOW_24_BITS

    @property
    def period_s(self) -> float:
        """Seconds between reports; infinite for the illegal DATA_RATE 0."""
        if self.data_rate == 0:
            return math.inf
        return 1 / self.data_rate if self.data_rate > 0 else float(-self.data_rate)


@dataclass(frozen=True, slots=True, kw_only=True)
class Config1Frame(_ConfigCommon):
    frame_type = FrameType.CFG1
    pmus: tuple[PmuConfig, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Config2Frame(_ConfigCommon):
    frame_type = FrameType.CFG2
    pmus: tuple[PmuConfig, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Config3Frame(_ConfigCommon):
    frame_type = FrameType.CFG3
    version: int = 2
    pmus: tuple[PmuConfig3, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Config3Fragment(Frame):
    """A CFG-3 frame whose CONT_IDX is not zero."""

    frame_type = FrameType.CFG3
    version: int = 2
    cont_idx: int
    payload: bytes


Config = Config1Frame | Config2Frame | Config3Frame
AnyPmuConfig = PmuConfig | PmuConfig3


def clean_name(name: str) -> str:
    """A name without its padding. Devices pad with spaces or with NULs."""
    return name.split("\0")[0].strip()
