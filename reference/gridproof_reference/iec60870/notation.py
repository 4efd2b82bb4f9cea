"""Reads a declaration in the notation of clause 4.

    UI8Range250 := UI8[1..8]<0..250, 251..255 reserved>
    CP8Value+Error := CP8{value := UI7[1..7], error := BS1[8]}

A field is an optional count of repeats, a type with its width, its bit positions, and optionally its values and code.
Ranges are in whole numbers, which for fixed point are counts of the lowest bit.
A field named res, res1 and so on is reserved.
"""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

from gridproof_reference.iec60870.elements import Element
from gridproof_reference.iec60870.fields import BaseType, Code, Field, Span, Standing

_MAX_WIDTH = 4096
_MAX_POINT = 512
_MAX_EXPONENT_WIDTH = 15
"""These limits keep every value quick to work out, and short enough to print."""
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
    if width > _MAX_WIDTH:
        raise ValueError(f"{name}: an element has at most {_MAX_WIDTH} bits")
    used = 0
    for field in fields:
        if field.mask & used:
            raise ValueError(f"{name}: {field.name} overlaps another field")
        if field.mask.bit_length() > width:
            raise ValueError(f"{name}: {field.name} lies beyond bit {width}")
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
    if not (0 < width * max(repeats, 1) <= _MAX_WIDTH and 0 < int(parts["first"] or 1) <= _MAX_WIDTH):
        raise ValueError(f"{name} := {text}: bits are numbered from 1 to {_MAX_WIDTH}")
    if parts["first"] and int(parts["last"] or parts["first"]) - int(parts["first"]) + 1 != width:
        raise ValueError(f"{name} := {text}: the positions do not span {width} bits")
    values = parts["values"] or ""
    named = _CODE.search(values)
    code = Code(re.sub(r"of-\d+", "of-n", parts["code"] or (named[1] if named else "BIN")))
    shift = origin + int(parts["first"]) - 1 if parts["first"] else next_shift
    field = Field(name, kind, width, shift, int(parts["point"] or 0), code, repeats=repeats)
    field = replace(field, spans=_spans(field, _CODE.sub("", values), text))
    if named and named[1].startswith("1-of-") and named[1][5:] not in ("n", str(width)):
        raise ValueError(f"{name} := {text}: {named[1]} does not fit {width} bits")
    if fault := _fault_of(field):
        raise ValueError(f"{name} := {text}: {fault}")
    if repeats and (kind, width, code) == (BaseType.UNSIGNED, 4, Code.BCD):  # 5.1.2: the digits are one number.
        if field.spans:
            raise ValueError(f"{name} := {text}: this range is of each digit; limit the number as UI{4 * repeats}")
        return replace(field, width=4 * repeats, repeats=0)
    return field


def _fault_of(field: Field) -> str:
    kind, spans = field.type, sorted(field.spans)
    if field.code not in (Code.BINARY, *_CODES_OF.get(kind, ())):
        return f"type {kind} has no code {field.code}"
    if kind is BaseType.OCTETS and field.width % 8:
        return "OS takes whole octets"
    if kind is BaseType.REAL and not (field.point and 2 <= field.width - field.point - 1 <= _MAX_EXPONENT_WIDTH):
        return f"R takes the width of its fraction, as in R32.23, leaving 2 to {_MAX_EXPONENT_WIDTH} bits of exponent"
    if field.point and kind not in (BaseType.UNSIGNED_FIXED, BaseType.FIXED, BaseType.REAL):
        return f"type {kind} has no point"
    if field.point > _MAX_POINT and kind is not BaseType.REAL:
        return f"the number after the point is at most {_MAX_POINT}"
    if spans and kind in (BaseType.REAL, BaseType.OCTETS):
        return f"type {kind} takes no range"
    if any(before.high >= after.low for before, after in pairwise(spans)):
        return "two ranges overlap"
    if spans and all(span.standing is not Standing.PERMITTED for span in spans):
        return "no value is permitted"
    return ""


def _spans(field: Field, text: str, whole: str) -> tuple[Span, ...]:
    spans = []
    for part in filter(None, map(str.strip, text.split(","))):
        found = _SPAN.fullmatch(part)
        span = found and Span(int(found[1]), int(found[2] or found[1]), Standing(found[3] or Standing.PERMITTED))
        if not span or not field.capacity.low <= span.low <= span.high <= field.capacity.high:
            raise ValueError(f"{field.name} := {whole}: {part!r} is not a range that the field can hold")
        spans.append(span)
    return () if spans == [field.capacity] else tuple(spans)
