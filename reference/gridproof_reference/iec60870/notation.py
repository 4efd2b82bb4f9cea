"""Reads a declaration in the notation of clause 4.

    UI8Range250 := UI8[1..8]<0..250, 251..255 reserved>
    CP8Value+Error := CP8{value := UI7[1..7], error := BS1[8]}

A field is an optional count of repeats, a type with its width, its bit positions, and optionally its values and code.
Ranges are in whole numbers, which for fixed point are counts of the lowest bit. A field named res, res1 and so on is reserved.
"""

from __future__ import annotations

import re
from dataclasses import replace

from gridproof_reference.iec60870.elements import Element
from gridproof_reference.iec60870.fields import BaseType, Code, Field, Span, Standing

_MAX_WIDTH = 1 << 16
_FIELD = re.compile(
    r"(?P<repeats>\d*)(?P<type>UI|I|UF|F|R|BS|OS)(?P<width>\d+)(?:\.(?P<point>\d+))?(?P<code>BCD|ASCII)?"
    r"\s*(?:\[(?P<first>\d+)(?:\.\.(?P<last>\d+))?\])?\s*(?:<(?P<values>[^>]*)>)?"
)
_GROUP = re.compile(r"(?P<kind>CP|SQ)(?P<width>\d+)\s*\{(?P<fields>.*)\}", re.DOTALL)
_SPAN = re.compile(r"([+-]?\d+)(?:\.\.([+-]?\d+))?(?: (reserved|doubtful))?")
_CODE = re.compile(r"\s*(BIN|BCD|Gray|ASCII|1-of-(?:n|\d+))$")
_CODES_OF = {
    BaseType.UNSIGNED: (Code.BCD, Code.GRAY, Code.ONE_OF_N),
    BaseType.INTEGER: (Code.BCD,),
    BaseType.OCTETS: (Code.ASCII,),
}


def declare(notation: str, *, clause: str = "", meaning: str = "", unconfirmed: str = "") -> Element:
    """Raises ValueError, which names the part at fault."""
    notation = " ".join(notation.replace("…", "..").split())
    name, assigned, body = (part.strip() for part in notation.partition(":="))
    if not (name and assigned):
        raise ValueError(f"{notation!r}: a declaration reads NAME := TYPE")
    if group := _GROUP.fullmatch(body):
        width, fields = int(group["width"]), _fields(group["fields"], sequence=group["kind"] == "SQ")
    else:
        fields = [_field("value", body, 0, 0)]
        width = fields[0].mask.bit_length()
    used = 0
    for field in fields:
        if field.mask & used or field.mask.bit_length() > width or width > _MAX_WIDTH:
            raise ValueError(
                f"{name}: {field.name} overlaps another field, or lies beyond bit {min(width, _MAX_WIDTH)}"
            )
        used |= field.mask
    if len({field.name for field in fields}) < len(fields):
        raise ValueError(f"{name}: two fields have one name")
    return Element(name, width, tuple(fields), notation, clause, meaning, unconfirmed)


def _fields(text: str, *, sequence: bool) -> list[Field]:
    fields: list[Field] = []
    for part in re.split(r",(?![^<]*>)", text):
        name, _, body = (each.strip() for each in part.partition(":="))
        end = fields[-1].mask.bit_length() if fields else 0
        fields.append(_field(name, body, end, end if sequence else 0))
    return fields


def _field(name: str, text: str, next_shift: int, origin: int) -> Field:
    """`origin` is the shift of the bit that the field calls 1. With no position, it follows the field before."""
    parts = _FIELD.fullmatch(text)
    if parts is None or not name.isidentifier():
        raise ValueError(f"{name} := {text}: a field reads as in  count := UI7[1..7]<0..120>")
    kind, width, repeats = BaseType(parts["type"]), int(parts["width"]), int(parts["repeats"] or 0)
    if not 0 < width * max(repeats, 1) <= _MAX_WIDTH or parts["first"] == "0" or int(parts["first"] or 0) > _MAX_WIDTH:
        raise ValueError(f"{name} := {text}: bits are numbered from 1 to {_MAX_WIDTH}")
    if parts["first"] and int(parts["last"] or parts["first"]) - int(parts["first"]) + 1 != width:
        raise ValueError(f"{name} := {text}: the positions do not span {width} bits")
    values = parts["values"] or ""
    named = _CODE.search(values)
    code = Code(re.sub(r"of-\d+", "of-n", parts["code"] or (named[1] if named else "BIN")))
    shift = origin + int(parts["first"]) - 1 if parts["first"] else next_shift
    field = Field(name, kind, width, shift, int(parts["point"] or 0), code, repeats=repeats)
    if repeats and code is Code.BCD and width == 4:  # 4.8: the digits are one number.
        field = replace(field, width=4 * repeats, repeats=0)
    if code not in (Code.BINARY, *_CODES_OF.get(kind, ())):
        raise ValueError(f"{name} := {text}: type {kind} has no code {code}")
    if (kind is BaseType.OCTETS and width % 8) or (kind is BaseType.REAL and not 0 < field.point < width - 2):
        raise ValueError(f"{name} := {text}: OS takes whole octets, and R the width of its fraction, as in R32.23")
    return replace(field, spans=_spans(field, _CODE.sub("", values), text))


def _spans(field: Field, text: str, whole: str) -> tuple[Span, ...]:
    spans = []
    for part in filter(None, map(str.strip, text.split(","))):
        found = _SPAN.fullmatch(part)
        span = found and Span(int(found[1]), int(found[2] or found[1]), Standing(found[3] or Standing.PERMITTED))
        if not span or not field.capacity.low <= span.low <= span.high <= field.capacity.high:
            raise ValueError(f"{field.name} := {whole}: {part!r} is not a range that the field can hold")
        spans.append(span)
    return () if spans == [field.capacity] else tuple(spans)
