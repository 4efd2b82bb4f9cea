"""A frame with its fields named, for the report."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gridproof.core.record import Drawing, Lane
from gridproof_reference.irigb import frames
from gridproof_reference.timecode.cells import Field
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.wwvb import am, pm, six_minute

_MOST_CELLS = 160


def drawn(
    code: Code, title: str, symbols: str, bits: str = "", wrong: Sequence[int] = (), wrong_bits: Sequence[int] = ()
) -> Drawing:
    """`bits` are WWVB's PM. Either code may be absent."""
    lanes = [
        _lane("AM", symbols, am.FIELDS, wrong) if code == "wwvb" else _lane("", symbols, frames.FIELDS, wrong),
        _lane("PM", bits, _pm_fields(symbols, bits), wrong_bits),
    ]
    return Drawing(title=title, lanes=[lane for lane in lanes if lane.symbols])


def _pm_fields(symbols: str, bits: str) -> Iterable[Field]:
    minute = am.MINUTE.read(symbols.ljust(60))
    if minute is not None and six_minute.in_slot(minute):
        return [Field("six-minute symbol", tuple(range(60)))]
    return pm.MESSAGE_FIELDS if pm.sync_of(bits.ljust(60))[0] == pm.SYNC_M else pm.TIME_FIELDS


def _lane(name: str, symbols: str, fields: Iterable[Field], wrong: Sequence[int]) -> Lane:
    cells = {field.name: sorted(field.cells) for field in fields}
    return Lane(name=name, symbols=symbols[:_MOST_CELLS], fields=cells, wrong=list(wrong))
