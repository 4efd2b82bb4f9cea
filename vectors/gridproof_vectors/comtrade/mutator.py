"""Changes the files of a record a field at a time, and then at random."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import CFF, CFG, DAT, PACKING, Files, files_of

_TEXTS = (
    b"",
    b"0",
    b"-1",
    b"2",
    b"99999",
    b"9999999999",
    b"1.5E3",
    b"1E999",
    b"nan",
    b"x",
    b"1,1",
    b"\xff",
    b"9" * 200,
)
_ANALOG = "An ch_id ph ccbm uu a b skew min max primary secondary PS"
_TAIL = ("date time", "date time", "ft", "timemult", "time_code local_code", "tmq_code leapsec")


class Field(NamedTuple):
    name: str
    file: str
    start: int
    end: int
    values: tuple[bytes, ...]


class Mutant(NamedTuple):
    files: Files
    ft: str
    touched: list[str]


def _text_fields(file: str, data: bytes, layout: Sequence[str], position: int = 0) -> Iterator[Field]:
    for names, line in zip(layout, data[position:].splitlines(keepends=True), strict=False):
        yield Field("line", file, position, position + len(line), (b"", line * 2, line[:-2] + b"\n"))
        start = position
        for name, text in zip(names.split(), line[:-2].split(b","), strict=False):
            yield Field(name, file, start, start + len(text), (*_TEXTS, b" " + text, text.lower()))
            start += len(text) + 1
        position += len(line)


def _fields(made: Json, files: Files) -> Iterator[Field]:
    """Those of the configuration and of the first two samples."""
    analogs, statuses = len(made["analogs"]), len(made["statuses"])
    status_line = "Dn ch_id y" if made["revision"] == 1991 else "Dn ch_id ph ccbm y"
    layout = ["station_name rec_dev_id rev_year", "TT ##A ##D", *[_ANALOG] * analogs, *[status_line] * statuses]
    layout += ["lf", "nrates", *["samp endsamp"] * len(made["rates"]), *_TAIL]
    cfg, dat, position = (CFF, CFF, 0) if CFF in files else (CFG, DAT, 0)
    if CFF in files:
        layout.insert(0, "separator")
        for found in re.finditer(rb"--- file type: (?!CFG)(.*?) ---\r\n", files[CFF]):
            yield Field("separator", CFF, *found.span(1), (b"", b"CFG", b"DAT ASCII", b"DAT BINARY: 9999999999"))
            position = found.end()
    yield from _text_fields(cfg, files[cfg], layout)
    row = ["n", "timestamp", *["analog"] * analogs]
    if made["ft"] == "ASCII":
        yield from _text_fields(dat, files[dat], [" ".join(row + ["status"] * statuses)] * 2, position)
        return
    sizes = {"n": 4, "timestamp": 4, "analog": 2 if PACKING[made["ft"]] == "h" else 4, "status": 2}
    for name in (row + ["status"] * ((statuses + 15) // 16)) * 2:
        size = sizes[name]
        values = (
            b"",
            bytes(size),
            b"\xff" * size,
            b"\x1a" * size,
            bytes(size - 1) + b"\x80",
            b"\xff" * (size - 1) + b"\x7f",
        )
        yield Field(name, dat, position, position + size, values)
        position += size


class Mutator:
    def __init__(self, bases: Sequence[tuple[Json, bool]]) -> None:
        """Each base is a record, and whether it is in a single file."""
        self._bases = []
        for made, cff in bases:
            files = files_of(made, cff=cff)
            self._bases.append((made["ft"], files, list(_fields(made, files))))
        self._edits = [(base, field, value) for base in self._bases for field in base[2] for value in field.values]
        # So that a short run reaches every base.
        Random(0).shuffle(self._edits)
        self.systematic_count = len(self._edits)

    def unchanged(self) -> list[Files]:
        return [files for _, files, _ in self._bases]

    def case(self, seed: int, number: int) -> Mutant:
        if number < self.systematic_count:
            (ft, files, _), field, value = self._edits[(seed + number) % self.systematic_count]
            edits = [(field, value)]
        else:
            rng = Random(f"comtrade/{seed}/{number}")
            ft, files, fields = rng.choice(self._bases)
            chosen = rng.sample(fields, rng.randint(1, 3))
            edits = [(each, rng.choice((*each.values, rng.randbytes(each.end - each.start)))) for each in chosen]
        files = dict(files)
        for field, value in sorted(edits, key=lambda edit: -edit[0].start):
            files[field.file] = files[field.file][: field.start] + value + files[field.file][field.end :]
        return Mutant(files, ft, [field.name for field, _ in edits])


def simpler_than(files: Files) -> Iterator[Files]:
    """With a file less, a line less, or a number made 1."""
    for name, data in files.items():
        if len(files) > 1:
            yield {other: kept for other, kept in files.items() if other != name}
        for pattern, plain in ((rb"[^\n]*\n", b""), (rb"[-\d.]{2,}", b"1")):
            for found in re.finditer(pattern, data):
                yield files | {name: data[: found.start()] + plain + data[found.end() :]}
