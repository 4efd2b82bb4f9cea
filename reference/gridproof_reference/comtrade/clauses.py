"""Where the earlier revisions have what 2013 has in a given clause. That of 2001 is the text of 1999."""

from __future__ import annotations

from functools import cache

from gridproof_reference.findings import Rule

_LATEST = "C37.111-2013 "
# fmt: off
_EARLIER: dict[str, dict[int, str]] = {
    "4.1.3":    {1999: "2.1.2",    1991: "6.4"},
    "7.4.1":    {1999: "5.3",      1991: "6.2.3"},
    "7.4":      {1999: "5.3",      1991: "6.2.3"},
    "7.4.2":    {1999: "5.3.1",    1991: "6.2.3.1"},
    "7.4.3":    {1999: "5.3.2",    1991: "6.2.3.2"},
    "7.4.4":    {1999: "5.3.3",    1991: "6.2.3.3"},
    "7.4.5":    {1999: "5.3.4",    1991: "6.2.3.3"},
    "7.4.6":    {1999: "5.3.5",    1991: "6.2.3.4"},
    "7.4.7":    {1999: "5.3.6",    1991: "6.2.3.5"},
    "7.4.8":    {1999: "5.3.7",    1991: "6.2.3.6"},
    "7.4.9":    {1999: "5.3.8",    1991: "6.2.3.7"},
    "7.4.10":   {1999: "5.3.9",    1991: "6.3.3"},
    "7.6":      {1999: "5.5",      1991: "6.2.3"},
    "8.4":      {1999: "6.3",      1991: "6.3"},
    "8.6":      {1999: "6.5",      1991: "6.5"},
    "8.4, 8.6": {1999: "6.3, 6.5", 1991: "6.3, 6.5"},
}
# fmt: on
_NEW_IN_2013 = ("10", "H")


def clause_in(revision: int, clause: str) -> str:
    """A clause of 2013 as a record of `revision` cites it. One that is not in the table keeps its 2013 number."""
    number, year = clause.removeprefix(_LATEST), 1999 if revision == 2001 else revision
    if year == 2013 or number.startswith(_NEW_IN_2013):
        return clause
    if number in _EARLIER:
        return f"C37.111-{year} {_EARLIER[number][year]}"
    return f"C37.111-{year}, as {number} of 2013"


@cache
def clause_of_record(revision: int, in_each: str) -> str:
    """From what `clause_in_each` gives, the clause of the record's own revision, and then that of 2013."""
    latest, _, earlier = in_each.partition(" (")
    own = clause_in(revision, latest)
    if own == latest or str(1999 if revision == 2001 else revision) not in earlier:
        return latest
    return own if own.endswith("of 2013") else f"{own} (2013: {latest.removeprefix(_LATEST)})"


def clause_in_each(rule: Rule) -> str:
    """A rule's clause in 2013, and in each earlier revision that has the rule."""
    number = rule.clause.removeprefix(_LATEST)
    if number.startswith(_NEW_IN_2013):
        return rule.clause
    known = _EARLIER.get(number, {})
    years = [year for year in (1999, 1991) if rule.applies_to(year)]
    earlier = [f"{year}: {known[year]}" if known else f"also {year}" for year in years]
    return f"{rule.clause} ({'; '.join(earlier)})" if earlier else rule.clause
