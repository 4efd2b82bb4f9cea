"""Where each value sits in a data frame (Table 7), for `struct` and for numpy."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, Format
from gridproof_reference.c37118.frames import AnyPmuConfig, Config

HEAD = struct.Struct(">HHHII")
_HEAD_FIELDS = [("sync", ">u2"), ("framesize", ">u2"), ("idcode", ">u2"), ("soc", ">u4"), ("fracsec", ">u4")]


class BlockShape(NamedTuple):
    format: int
    phnmr: int
    annmr: int
    dgnmr: int

    @classmethod
    def of(cls, pmu: AnyPmuConfig) -> BlockShape:
        return cls(pmu.format & Format.DEFINED, len(pmu.phasors), len(pmu.analogs), len(pmu.digitals))

    @property
    def codes(self) -> tuple[str, str, str]:
        """Type codes, common to `struct` and numpy, of a phasor's pair, of FREQ and of an analog."""
        integer_pair = "Hh" if self.format & Format.POLAR else "hh"
        return (
            "ff" if self.format & Format.FLOAT_PHASORS else integer_pair,
            "f" if self.format & Format.FLOAT_FREQ else "h",
            "f" if self.format & Format.FLOAT_ANALOGS else "h",
        )


@lru_cache(maxsize=256)
def block_struct(shape: BlockShape) -> struct.Struct:
    pair, freq, analog = shape.codes
    return struct.Struct(f">H{pair * shape.phnmr}2{freq}{shape.annmr}{analog}{shape.dgnmr}H")


def _block_dtype(shape: BlockShape) -> np.dtype[Any]:
    pair, freq, analog = shape.codes
    return np.dtype(
        [
            ("stat", ">u2"),
            ("phasors", [("first", f">{pair[0]}"), ("second", f">{pair[1]}")], (shape.phnmr,)),
            ("freq", f">{freq}"),
            ("dfreq", f">{freq}"),
            ("analogs", f">{analog}", (shape.annmr,)),
            ("digitals", ">u2", (shape.dgnmr,)),
        ]
    )


@lru_cache(maxsize=64)
def _frame_dtype(shapes: tuple[BlockShape, ...]) -> np.dtype[Any]:
    blocks = [(f"pmu{index}", _block_dtype(shape)) for index, shape in enumerate(shapes)]
    return np.dtype([*_HEAD_FIELDS, *blocks, ("chk", ">u2")])


def shapes_of(config: Config) -> tuple[BlockShape, ...]:
    return tuple(BlockShape.of(pmu) for pmu in config.pmus)


def data_frame_size(config: Config) -> int:
    return MIN_FRAME_SIZE + sum(block_struct(shape).size for shape in shapes_of(config))


def stat_offsets(config: Config) -> list[int]:
    """Where each PMU block starts."""
    sizes = [block_struct(shape).size for shape in shapes_of(config)]
    return list(accumulate(sizes, initial=HEAD.size))[:-1]


def _field_offset(records: Any, field: str) -> int:
    return int(records.dtype.fields[field][1])


class BlockColumns(NamedTuple):
    pmu: AnyPmuConfig
    values: NDArray[Any]
    offset: int

    def offset_of(self, field: str) -> int:
        return self.offset + _field_offset(self.values, field)


@dataclass(frozen=True)
class DataTable:
    """Data frames of one configuration as a numpy record array, a row a frame."""

    config: Config
    rows: NDArray[Any]

    @classmethod
    def from_bytes(cls, frames: bytes | NDArray[np.uint8], config: Config) -> DataTable:
        """View frames that lie end to end, each of `data_frame_size(config)` bytes."""
        return cls(config, np.frombuffer(frames, _frame_dtype(shapes_of(config))))

    @cached_property
    def blocks(self) -> list[BlockColumns]:
        pmus: tuple[AnyPmuConfig, ...] = self.config.pmus
        return [
            BlockColumns(pmu, self.rows[f"pmu{index}"], _field_offset(self.rows, f"pmu{index}"))
            for index, pmu in enumerate(pmus)
        ]


def head_columns(frames: NDArray[np.uint8]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """SYNC, IDCODE and FRACSEC of frames that are the rows of a matrix."""
    heads = np.ascontiguousarray(frames[:, : HEAD.size]).view(_HEAD_FIELDS)[:, 0]
    return (
        heads["sync"].astype(np.uint16),
        heads["idcode"].astype(np.uint16),
        heads["fracsec"].astype(np.uint32),
    )
