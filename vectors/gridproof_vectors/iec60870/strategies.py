"""Hypothesis strategies for any information element, the standard's or your own."""

from __future__ import annotations

from hypothesis import strategies as st

from gridproof_reference.iec60870 import Element
from gridproof_reference.iec60870.dates import FIRST_YEAR
from gridproof_reference.iec60870.elements import Mode, Values
from gridproof_vectors.iec60870.generators import any_values

__all__ = ["octets", "values"]


def values(element: Element, *, first_year: int = FIRST_YEAR) -> st.SearchStrategy[Values]:
    """Legal values by field name. A date exists, and has its own weekday or 0. A real may be infinite or NaN."""

    @st.composite
    def drawn(draw: st.DrawFn) -> Values:
        return any_values(element, lambda low, high: draw(st.integers(low, high)), first_year)

    def is_legal(each: Values) -> bool:
        """Fitting a date to the calendar may take it out of a range of the user's."""
        return not element.decode(element.encode(each, allow_illegal=True), first_year=first_year).findings

    return drawn().filter(is_legal)


def octets(element: Element, *, mode: Mode = 1, first_year: int = FIRST_YEAR) -> st.SearchStrategy[bytes]:
    """The same, encoded."""
    return values(element, first_year=first_year).map(lambda each: element.encode(each, mode=mode))
