"""Picks the fields of a frame that a reader needs: its head, those round the fault, and its end."""

from __future__ import annotations

from itertools import groupby

from gridproof.core.record import DecodedField
from gridproof.core.text import printable
from gridproof_reference.dissection import FrameField

FieldAtFault = int | str | None
"""By an offset within it, or by its name."""

_MOST_SHOWN_WHOLE = 20
_HEAD = 7
_AROUND = 1
_MOST_MARKED = 4
_BYTES_KEPT = 32


def decoded_fields(data: bytes, fields: list[FrameField], at_fault: FieldAtFault) -> list[DecodedField]:
    marked = [index for index, each in enumerate(fields) if _is_at_fault(each, at_fault)][:_MOST_MARKED]
    kept = {*range(_HEAD if len(fields) > _MOST_SHOWN_WHOLE else len(fields)), len(fields) - 1}
    kept.update(index + step for index in marked for step in range(-_AROUND, _AROUND + 1))
    rows = []
    for is_kept, group in groupby(range(len(fields)), kept.__contains__):
        run = list(group)
        if is_kept or len(run) == 1:
            rows += [_row(data, fields[index], at_fault=index in marked) for index in run]
        else:
            rows.append(_left_out([fields[index] for index in run]))
    return rows


def _is_at_fault(field: FrameField, at_fault: FieldAtFault) -> bool:
    if isinstance(at_fault, int):
        return field.offset <= at_fault < field.offset + max(field.size, 1)
    return field.name == at_fault


def _row(data: bytes, field: FrameField, *, at_fault: bool) -> DecodedField:
    name, offset, size, value = field
    start = data[offset : offset + min(size, _BYTES_KEPT)]
    return DecodedField(name=name, offset=offset, size=size, hex=start.hex(), value=printable(value), at_fault=at_fault)


def _left_out(fields: list[FrameField]) -> DecodedField:
    size = sum(each.size for each in fields)
    return DecodedField(name="…", offset=fields[0].offset, size=size, value=f"{len(fields)} more fields")
