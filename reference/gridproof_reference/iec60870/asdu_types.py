"""The ASDU types of 101 and 104, each as the elements of one information object."""

from __future__ import annotations

from enum import IntEnum

from gridproof_reference.iec60870.elements import Element
from gridproof_reference.iec60870.notation import declare
from gridproof_reference.iec60870.standard import CP16TIME2A, CP24TIME2A, CP56TIME2A, ELEMENTS, F16, QUALITY, R32

Layout = dict[str, Element]
"""An object's elements in order, by their roles: value, quality, time and so on."""


class TypeId(IntEnum):
    """Those that a controlling station names. `TYPES` has them all."""

    END_OF_INITIALISATION = 70
    INTERROGATION = 100
    COUNTER_INTERROGATION = 101
    READ = 102
    CLOCK = 103


class Cause(IntEnum):
    CYCLIC = 1
    BACKGROUND = 2
    SPONTANEOUS = 3
    INITIALISED = 4
    REQUEST = 5
    ACTIVATE = 6
    CONFIRM = 7
    DEACTIVATE = 8
    CONFIRM_DEACTIVATION = 9
    TERMINATE = 10
    REMOTE_COMMAND = 11
    LOCAL_COMMAND = 12
    INTERROGATED = 20
    COUNTED = 37
    UNKNOWN_TYPE = 44
    UNKNOWN_CAUSE = 45
    UNKNOWN_COMMON_ADDRESS = 46
    UNKNOWN_OBJECT = 47


CAUSES = frozenset([*range(1, 14), *range(20, 42), *range(44, 48)])
REFUSALS = range(Cause.UNKNOWN_TYPE, Cause.UNKNOWN_OBJECT + 1)
STATION_INTERROGATION = 20
READ_ALL_COUNTERS = 5

_COMMAND = "qualifier := UI5[3..7], select := BS1[8]"
_QDS = declare(f"QDS := CP8{{overflow := BS1, res := BS3<0>, {QUALITY}}}")
_QDP = declare(f"QDP := CP8{{elapsed_invalid := BS1[4], {QUALITY}}}")
_QOS = declare("QOS := CP8{qualifier := UI7, select := BS1}")
_I16, _BS32, _UI16 = declare("SVA := I16"), declare("BSI := BS32"), declare("UI16 := UI16")

# By content: its types with no time, with CP24Time2a and with CP56Time2a.
_CONTENTS: list[tuple[tuple[int, int, int], Layout]] = [
    ((1, 2, 30), {"value": declare(f"SIQ := CP8{{value := BS1, res := BS3<0>, {QUALITY}}}")}),
    ((3, 4, 31), {"value": declare(f"DIQ := CP8{{value := UI2, res := BS2<0>, {QUALITY}}}")}),
    ((5, 6, 32), {"value": declare("VTI := CP8{value := I7, transient := BS1}"), "quality": _QDS}),
    ((7, 8, 33), {"value": _BS32, "quality": _QDS}),
    ((9, 10, 34), {"value": F16, "quality": _QDS}),
    ((11, 12, 35), {"value": _I16, "quality": _QDS}),
    ((13, 14, 36), {"value": R32, "quality": _QDS}),
    ((15, 16, 37), {"value": ELEMENTS["CP40BipolCountRead1"]}),
    (
        (0, 17, 38),
        {"value": declare(f"SEP := CP8{{value := UI2, elapsed_invalid := BS1[4], {QUALITY}}}"), "elapsed": CP16TIME2A},
    ),
    ((0, 18, 39), {"value": declare("SPE := BS8"), "quality": _QDP, "elapsed": CP16TIME2A}),
    ((0, 19, 40), {"value": declare("OCI := BS8"), "quality": _QDP, "elapsed": CP16TIME2A}),
    ((20, 0, 0), {"value": declare("SCD := CP32{value := BS16, change := BS16}"), "quality": _QDS}),
    ((21, 0, 0), {"value": F16}),
    ((45, 0, 58), {"value": declare(f"SCO := CP8{{value := BS1, {_COMMAND}}}")}),
    ((46, 0, 59), {"value": declare(f"DCO := CP8{{value := UI2<1..2>, {_COMMAND}}}")}),
    ((47, 0, 60), {"value": declare(f"RCO := CP8{{value := UI2<1..2>, {_COMMAND}}}")}),
    ((48, 0, 61), {"value": F16, "qualifier": _QOS}),
    ((49, 0, 62), {"value": _I16, "qualifier": _QOS}),
    ((50, 0, 63), {"value": R32, "qualifier": _QOS}),
    ((51, 0, 64), {"value": _BS32}),
    ((70, 0, 0), {"value": declare("COI := CP8{value := UI7, parameters_changed := BS1}")}),
    ((100, 0, 0), {"value": declare("QOI := UI8")}),
    ((101, 0, 0), {"value": declare("QCC := CP8{value := UI6, freeze := UI2}")}),
    ((102, 0, 103), {}),
    ((104, 0, 107), {"value": _UI16}),
    ((105, 0, 0), {"value": declare("QRP := UI8")}),
    ((106, 0, 0), {"value": CP16TIME2A}),
]

TYPES: dict[int, Layout] = {
    type_id: layout | ({"time": tag} if tag else {})
    for type_ids, layout in _CONTENTS
    for type_id, tag in zip(type_ids, (None, CP24TIME2A, CP56TIME2A), strict=True)
    if type_id
}
MONITORING_TYPES = frozenset(type_id for type_id in TYPES if type_id <= 40)
COMMAND_TYPES = frozenset(type_id for type_id in TYPES if 45 <= type_id <= 64)
COUNTER_TYPES = frozenset((15, 16, 37))


def object_size(type_id: int) -> int:
    """Without its address."""
    return sum(element.size for element in TYPES[type_id].values())
