"""The calendar, for any element that has the fields day, month and year."""

from __future__ import annotations

import calendar
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from gridproof_reference.findings import Finding
from gridproof_reference.iec60870 import rules

FIRST_YEAR = 2000
EARLIEST_FIRST_YEAR, LATEST_FIRST_YEAR = 1900, 2100
_DATE = ("year", "month", "day")


def full_year(year: int, first_year: int = FIRST_YEAR) -> int:
    """A year of more than two digits, as a user's own element may hold, has its century already."""
    return year if year > 99 else first_year + (year - first_year) % 100


def calendar_scopes(values: Mapping[str, Any]) -> list[str]:
    """Those of the calendar's rules that these values were open to."""
    if not all(isinstance(values.get(name), int) for name in _DATE):
        return []
    return [rules.DATE_EXISTS.scope, rules.WEEKDAY.scope] if values.get("weekday") else [rules.DATE_EXISTS.scope]


def calendar_findings(name: str, values: Mapping[str, Any], first_year: int) -> Iterator[Finding]:
    if not calendar_scopes(values):
        return
    year, month, day = full_year(values["year"], first_year), values["month"], values["day"]
    try:
        weekday = date(year, month, day).isoweekday()
    except (ValueError, OverflowError):
        # 29 February of the year 00 exists or not by a century that the element does not hold.
        by_century = (year % 100, month, day) == (0, 2, 29)
        yield rules.DATE_EXISTS.broken(f"{name}: there is no {year}-{month:02}-{day:02}", lenient=by_century)
        return
    if values.get("weekday", 0) not in (0, weekday):
        due = f"{year}-{month:02}-{day:02} is day {weekday}, a {calendar.day_name[weekday - 1]}"
        yield rules.WEEKDAY.broken(f"{name}: weekday is {values['weekday']}, but {due}")


def time_values(moment: datetime) -> dict[str, int]:
    """The fields of CP56Time2a."""
    milliseconds = moment.second * 1000 + moment.microsecond // 1000
    day = {"day": moment.day, "weekday": moment.isoweekday(), "month": moment.month, "year": moment.year % 100}
    return {"milliseconds": milliseconds, "minutes": moment.minute, "hours": moment.hour, **day}
