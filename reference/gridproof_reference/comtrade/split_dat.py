"""Data split into files numbered .D00 to .D99, as the revisions before 2013 allow."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gridproof_reference.comtrade import rules
from gridproof_reference.comtrade.cff import Part
from gridproof_reference.comtrade.record import Config, DataType
from gridproof_reference.comtrade.report import Report
from gridproof_reference.comtrade.text import Source, Window, length_without

EXTENSION = re.compile("d[0-9]{2}")


class _Chain:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources

    def __len__(self) -> int:
        return sum(map(len, self._sources))

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(len(self))
        slices = []
        for source in self._sources:
            slices.append(source[max(start, 0) : max(stop, 0)])
            start, stop = start - len(source), stop - len(source)
        return b"".join(slices)


def join(pieces: Sequence[Part], config: Config, report: Report) -> Part:
    """The files end to end, so that lines are counted on from one to the next."""
    report.file = f"{pieces[0].name} to {pieces[-1].name}" if len(pieces) > 1 else pieces[0].name
    if config.revision == 2013:
        report.add(rules.FILE_EXTENSION, "the 2013 revision has no numbered data files; they are read in order")
    sources = [piece.source for piece in pieces]
    if config.ft is DataType.ASCII:
        sources[:-1] = [Window(source, 0, length_without(source, b"\x1a")) for source in sources[:-1]]
    return Part(report.file, _Chain(sources))
