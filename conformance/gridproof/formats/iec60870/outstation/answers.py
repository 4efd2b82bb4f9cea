"""What an outstation reports of a point, and what it answers to a request."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridproof_reference.iec60870.asdu import Asdu, InformationObject
from gridproof_reference.iec60870.asdu_types import (
    MONITORING_TYPES,
    REFUSALS,
    TYPES,
)

_CAVEATS = ("blocked", "substituted", "not_topical")


class Reported(NamedTuple):
    """Decoded only when asked for, since most reports never are."""

    asdu: Asdu
    item: InformationObject
    data: bytes
    may_be_old: bool = False
    """It came unasked, before the outstation's queue was first found empty."""

    @property
    def value(self) -> Any:
        own = self.asdu.values(self.item)["value"]
        return own.get("value", own.get("reading"))

    @property
    def invalid(self) -> bool:
        return bool(self._quality.get("invalid"))

    @property
    def caveats(self) -> list[str]:
        """The flags by which it says that its value need not be that of the input (figure 43)."""
        return [flag.replace("_", " ") for flag in _CAVEATS if self._quality.get(flag)]

    @property
    def _quality(self) -> Mapping[str, Any]:
        roles = self.asdu.values(self.item)
        return roles.get("quality", roles["value"])


class PointCause(NamedTuple):
    address: int
    type_id: int
    cause: int

    @property
    def identity(self) -> tuple[int, str]:
        return self.address, kind_of_value(self.type_id)


def points_in(asdu: Asdu) -> set[PointCause]:
    objects = asdu.objects if asdu.type_id in MONITORING_TYPES else ()
    return {PointCause(item.address, asdu.type_id, asdu.cause) for item in objects}


@dataclass
class Answer:
    """What came for one request."""

    request: Asdu | None = None
    confirmation: Asdu | None = None
    terminated: bool = False
    data: list[Asdu] = field(default_factory=list)
    """The first of them, if very many came."""
    objects: int = 0
    others: set[PointCause] = field(default_factory=set)
    """The points that came with other causes between its confirmation and its termination."""

    first_other: dict[int, Asdu] = field(default_factory=dict)
    """By address, the first ASDU in which such a point came."""

    @property
    def refused(self) -> bool:
        mirror = self.confirmation
        return mirror is not None and (mirror.negative or mirror.cause in REFUSALS)

    @property
    def accepted(self) -> bool:
        return self.confirmation is not None and not self.refused

    def holds(self, address: int) -> bool:
        return any(item.address == address for asdu in self.data for item in asdu.objects)


def kind_of_value(type_id: int) -> str:
    """The same for a point's types with and without a time."""
    return TYPES[type_id]["value"].name
