"""The emulated outstation's points, and its answers to ASDUs. Knows no link."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime

from gridproof_reference.iec60870.asdu import Asdu, make_object
from gridproof_reference.iec60870.asdu_types import (
    COMMAND_TYPES,
    COUNTER_TYPES,
    MONITORING_TYPES,
    TYPES,
    Cause,
    TypeId,
)
from gridproof_reference.iec60870.dates import time_values

_VALUES = {"SIQ": 1, "DIQ": 2, "VTI": -7, "BSI": 0x8000_0001, "F16": -0.75, "SVA": -12345, "R32IEEESTD754": 230.5}
POINTS: dict[int, tuple[int, float]] = {
    100 + type_id: (type_id, _VALUES.get(TYPES[type_id]["value"].name, 2)) for type_id in sorted(MONITORING_TYPES)
}
"""A point of every monitoring type, by address: its type and value."""
COMMANDS: dict[int, tuple[int, float]] = {
    100 + type_id: (type_id, 0.5 if TYPES[type_id]["value"].name == "F16" else 1) for type_id in sorted(COMMAND_TYPES)
}


def report(address: int, cause: int, common_address: int) -> Asdu:
    type_id, value = POINTS[address]
    layout = TYPES[type_id]
    roles = {"value": {"reading" if type_id in COUNTER_TYPES else "value": value}}
    if "time" in layout:
        names = {field.name for field in layout["time"].fields}
        roles["time"] = {name: part for name, part in time_values(datetime.now(UTC)).items() if name in names}
    return Asdu(type_id, int(cause), common_address, (make_object(type_id, address, **roles),))


def events(common_address: int) -> list[Asdu]:
    """One of each point that has a time tag."""
    timed = [address for address, (type_id, _) in POINTS.items() if "time" in TYPES[type_id]]
    return [report(address, Cause.SPONTANEOUS, common_address) for address in timed]


def answer(request: Asdu, common_address: int) -> list[Asdu]:
    def mirror(cause: int, *, negative: bool = False) -> Asdu:
        return replace(request, cause=int(cause), negative=negative)

    def with_data(cause: Cause, *, counters: bool) -> list[Asdu]:
        chosen = [
            a for a, (kind, _) in POINTS.items() if "time" not in TYPES[kind] and (kind in COUNTER_TYPES) == counters
        ]
        return [mirror(Cause.CONFIRM), *(report(a, cause, common_address) for a in chosen), mirror(Cause.TERMINATE)]

    kind = request.type_id
    if request.common_address != common_address:
        return [mirror(Cause.UNKNOWN_COMMON_ADDRESS, negative=True)]
    if kind not in COMMAND_TYPES and not TypeId.INTERROGATION <= kind <= TypeId.CLOCK:
        return [mirror(Cause.UNKNOWN_TYPE, negative=True)]
    if request.cause != (Cause.REQUEST if kind == TypeId.READ else Cause.ACTIVATE):
        return [mirror(Cause.UNKNOWN_CAUSE, negative=True)]
    address = request.objects[0].address if len(request.objects) == 1 else -1
    if kind == TypeId.READ and address in POINTS:
        return [report(address, Cause.REQUEST, common_address)]
    if kind == TypeId.READ or (COMMANDS.get(address, (0,))[0] != kind if kind in COMMAND_TYPES else address != 0):
        return [mirror(Cause.UNKNOWN_OBJECT, negative=True)]
    if kind in (TypeId.INTERROGATION, TypeId.COUNTER_INTERROGATION):
        counters = kind == TypeId.COUNTER_INTERROGATION
        return with_data(Cause.COUNTED if counters else Cause.INTERROGATED, counters=counters)
    findings = [
        each for _, element, data in request.elements(request.objects[0]) for each in element.decode(data).findings
    ]
    if any(each.severity == "fail" for each in findings):
        return [mirror(Cause.CONFIRM, negative=True)]
    selects = any(values.get("select") for values in request.values(request.objects[0]).values())
    if kind in COMMAND_TYPES and not selects:
        return [mirror(Cause.CONFIRM), mirror(Cause.TERMINATE)]
    return [mirror(Cause.CONFIRM)]
