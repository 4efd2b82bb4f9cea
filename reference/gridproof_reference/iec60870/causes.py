"""The causes of transmission that each type may carry, and those that each interrogation calls for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from gridproof_reference.iec60870.asdu_types import (
    COMMAND_TYPES,
    COUNTER_TYPES,
    READ_ALL_COUNTERS,
    REFUSALS,
    Cause,
    TypeId,
)

INTERROGATED = range(Cause.INTERROGATED, Cause.COUNTED)
"""By the station interrogation, then by groups 1 to 16."""
COUNTED = range(Cause.COUNTED, Cause.COUNTED + 5)
"""By the general counter interrogation, then by groups 1 to 4."""
ANSWERING = frozenset((*INTERROGATED, *COUNTED))

# Whatever its type, a point that is read may answer.
_EVENT = (Cause.SPONTANEOUS, Cause.REQUEST)
_SCANNED = (Cause.BACKGROUND, *INTERROGATED)
_FEEDBACK = (Cause.REMOTE_COMMAND, Cause.LOCAL_COMMAND)
_ACTIVATED = (Cause.ACTIVATE, Cause.CONFIRM, *REFUSALS)
_DEACTIVATED = (Cause.DEACTIVATE, Cause.CONFIRM_DEACTIVATION)

# fmt: off
_TABLE: list[tuple[Iterable[int], Iterable[int]]] = [
    ((1, 3, 5, 7, 20),              (*_EVENT, *_FEEDBACK, *_SCANNED)),               # States
    ((2, 4, 6, 8, 30, 31, 32, 33),  (*_EVENT, *_FEEDBACK)),                          # The same with a time
    ((9, 11, 13, 21),               (*_EVENT, Cause.CYCLIC, *_SCANNED)),             # Measured values
    ((10, 12, 14, 34, 35, 36),      _EVENT),                                         # The same with a time
    (COUNTER_TYPES,                 (*_EVENT, *COUNTED)),
    ((17, 18, 19, 38, 39, 40),      _EVENT),                                         # Protection
    (COMMAND_TYPES,                 (*_ACTIVATED, *_DEACTIVATED, Cause.TERMINATE)),
    ((70,),                         (Cause.INITIALISED,)),                           # End of initialisation
    ((100,),                        (*_ACTIVATED, *_DEACTIVATED, Cause.TERMINATE)),  # Interrogation
    ((101,),                        (*_ACTIVATED, Cause.TERMINATE)),                 # Counter interrogation
    ((102,),                        (Cause.REQUEST, *REFUSALS)),                     # Read
    ((103, 106),                    (*_ACTIVATED, Cause.SPONTANEOUS)),               # Clock, delay
    ((104, 105, 107),               _ACTIVATED),                                     # Test, reset
]
# fmt: on
CAUSES_OF_TYPE = {type_id: frozenset(causes) for type_ids, causes in _TABLE for type_id in type_ids}


def data_cause(type_id: int, qualifier: int) -> int | None:
    """Of the points that an interrogation brings. None if its qualifier is not a standard one."""
    if type_id == TypeId.INTERROGATION:
        return qualifier if qualifier in INTERROGATED else None
    group = qualifier & 0x3F
    return COUNTED[group % READ_ALL_COUNTERS] if 1 <= group <= READ_ALL_COUNTERS else None


class Interrogations:
    """Those that an outstation has confirmed on one connection, and not yet terminated."""

    def __init__(self) -> None:
        self.under_way: Counter[int] = Counter()
        """By the cause of their points."""
        self._inherited: set[int] = set()
        """Causes of those that were confirmed before we began to look."""
        self._seen_one = False

    def follow(self, type_id: int, cause: int, qualifier: int) -> None:
        """Take an outstation's mirror of an interrogation."""
        due = data_cause(type_id, qualifier)
        if due is None:
            return
        if cause == Cause.CONFIRM:
            self.under_way[due] += 1
            self._seen_one = True
        elif cause in (Cause.TERMINATE, Cause.CONFIRM_DEACTIVATION):
            self.under_way -= Counter([due])
            self._inherited.discard(due)

    def note_unasked(self, cause: int) -> None:
        """Take the cause of points that come while none is under way."""
        if cause in ANSWERING and not self._seen_one:
            self._inherited.add(cause)

    def explains(self, cause: int) -> bool:
        return cause in self.under_way or cause in self._inherited
