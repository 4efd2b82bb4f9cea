"""The findings in an information object. Objects that differ only in permitted values are decoded once."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import dates
from gridproof_reference.iec60870.asdu_types import TYPES, object_size
from gridproof_reference.iec60870.fields import Code, Field

# Their values bear on the findings even when they are permitted.
_CONTEXT = ("year", "month", "day", "weekday", "elapsed_invalid")


class Checked(NamedTuple):
    scopes: tuple[str, ...]
    """The scope of each thing examined."""
    findings: tuple[Finding, ...]


def check_object(type_id: int, data: bytes, first_year: int) -> Checked:
    scopes: list[str] = []
    findings: list[Finding] = []
    offset, elapsed_invalid = 0, False
    for role, element in TYPES[type_id].items():
        values, found = element.decode(data[offset : offset + element.size], first_year=first_year)
        assert values is not None
        scopes += [*element.scopes, *dates.calendar_scopes(values)]
        elapsed_invalid |= bool(values.get("elapsed_invalid"))
        if role == "elapsed" and elapsed_invalid:
            found = [each.rule.broken(f"{each.detail} (marked invalid)", each.offset, lenient=True) for each in found]
        findings += [replace(each, offset=offset + each.offset) for each in found]
        offset += element.size
    return Checked(tuple(scopes), tuple(findings))


class ObjectChecker:
    """`check_object` for one type, with each field that no rule objects to taken as zero."""

    def __init__(self, type_id: int, first_year: int) -> None:
        self.size = object_size(type_id)
        self._type_id, self._first_year = type_id, first_year
        self._kept = (1 << 8 * self.size) - 1
        self._limits: list[tuple[int, int]] = []
        """The mask of each field that may run from zero to a limit, and that limit in its place."""
        shift = 0
        for role, element in TYPES[type_id].items():
            for field in element.fields:
                excuses_time = (role, field.name) == ("time", "invalid")
                if not (excuses_time or field.name in _CONTEXT):
                    self._leave_out(field, shift)
            shift += 8 * element.size
        self._decoded = lru_cache(maxsize=1 << 14)(self._decode)

    def check(self, data: bytes) -> Checked:
        word = int.from_bytes(data, "little")
        telling = word & self._kept
        for mask, limit in self._limits:
            if word & mask > limit:
                telling |= word & mask
        return self._decoded(telling)

    def _leave_out(self, field: Field, shift: int) -> None:
        if field.code is not Code.BINARY or field.repeats:
            return
        permitted = field.permitted[0]
        if not field.spans:
            self._kept &= ~(field.mask << shift)
        elif permitted.low == 0 < permitted.high:
            self._kept &= ~(field.mask << shift)
            self._limits.append((field.mask << shift, permitted.high << field.shift + shift))

    def _decode(self, word: int) -> Checked:
        return check_object(self._type_id, word.to_bytes(self.size, "little"), self._first_year)


@cache
def checker_for(type_id: int, first_year: int) -> ObjectChecker:
    return ObjectChecker(type_id, first_year)
