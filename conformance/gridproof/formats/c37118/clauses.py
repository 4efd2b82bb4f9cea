"""Where the 2011 edition has what a check cites in 2005. Only numbers that were seen in its text are here."""

from __future__ import annotations

from functools import cache

from gridproof.core.catalogue import Check
from gridproof_reference.c37118.fields import Edition

_OF_2005 = "C37.118-2005 "
_COMMON_FIELDS = "C37.118.2-2011 6.2"
_DATA_WORDS = "C37.118.2-2011 Table 6"
_CONFIG_WORDS = "C37.118.2-2011 Table 9"
_COMMAND_FRAME = "C37.118.2-2011 Table 14"
_COMMAND_WORDS = "C37.118.2-2011 Table 14, CMD"
_REPORTING_TIMES = "C37.118.1-2011 5.4.2"
# The levels of accuracy belong to 2005, whichever edition the frames follow.
_ONLY_IN_2005 = "c37118.accuracy."

# fmt: off
_BY_CLAUSE = {
    "6.1, 6.2.1":       _COMMON_FIELDS,
    "6.2":              _COMMON_FIELDS,
    "6.2, Table 4":     _COMMON_FIELDS,
    "6.2, 6.6":         _COMMON_FIELDS,
    "6.2.1":            _COMMON_FIELDS,
    "6.2.1, 6.6":       _COMMON_FIELDS,
    "6.2.1, Table 4":   _COMMON_FIELDS,
    "4.3, 6.2.2":       _COMMON_FIELDS,
    "6.2.2, Table 5":   _COMMON_FIELDS,
    "6.2.2, Table 6":   _COMMON_FIELDS,
    "6.2.2, 6.2.3":     _COMMON_FIELDS,
    "6.3, Table 7":     "C37.118.2-2011 Table 5",
    "6.3, Table 8":     _DATA_WORDS,
    "4.2, Table 8":     _DATA_WORDS,
    "6.3.1, Table 8":   _DATA_WORDS,
    "6.3, Table 10":    "C37.118.2-2011 Tables 6, 9",
    "6.4, Table 10":    _CONFIG_WORDS,
    "4.3, Table 10":    _CONFIG_WORDS,
    "5.1, Table 10":    _CONFIG_WORDS,
    "6.1, Table 10":    _CONFIG_WORDS,
    "6.6, Table 12":    _COMMAND_FRAME,
    "6.6, Table 13":    _COMMAND_WORDS,
    "5.1, 5.1.2":       _REPORTING_TIMES,
    "4.3, 5.1.2":       _REPORTING_TIMES,
    "Annex I":          "C37.118.2-2011 Annex E",
    "6.6, Annex I":     "C37.118.2-2011 Annex E",
    "6.2.1, Annex I":   "C37.118.2-2011 6.2, Annex E",
}
# fmt: on
_BY_CHECK = {
    "c37118.frame.version": "C37.118.2-2011 6.2.1",
    "c37118.client.version": "C37.118.2-2011 6.2.1",
    "c37118.command.other-idcode-ignored": _COMMON_FIELDS,
    "c37118.time.soc-is-utc": _COMMON_FIELDS,
    "c37118.config.change-flagged": _DATA_WORDS,
    "c37118.stat.trigger-flagged": _DATA_WORDS,
    "c37118.stat.no-error-flags": _DATA_WORDS,
    "c37118.stat.sorted-by-time": _DATA_WORDS,
    "c37118.concentrator.input-lost": _DATA_WORDS,
    "c37118.concentrator.sorted-by-arrival": _DATA_WORDS,
    "c37118.receiver.absent-data": _DATA_WORDS,
    "c37118.receiver.configuration-change": _DATA_WORDS,
}


@cache
def clause_in(edition: Edition, check: Check) -> str:
    if edition == 2005 or not check.clause.startswith(_OF_2005) or check.id.startswith(_ONLY_IN_2005):
        return check.clause
    known = _BY_CHECK.get(check.id) or _BY_CLAUSE.get(check.clause.removeprefix(_OF_2005))
    return known or f"{check.clause}; its number in 2011 is not confirmed"
