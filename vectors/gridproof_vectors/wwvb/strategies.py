"""Hypothesis strategies for WWVB."""

from __future__ import annotations

from datetime import UTC, datetime

from hypothesis import strategies as st

from gridproof_reference.wwvb import MessageFrame, TimeFrame
from gridproof_vectors.wwvb.building import minute_at
from gridproof_vectors.wwvb.vectors import any_minute

__all__ = ["minutes", "pm_frames"]


def minutes() -> st.SearchStrategy[tuple[datetime, str, str]]:
    """A UTC minute with its AM symbols and its PM bits, under the DST rule of the US."""
    return st.randoms(use_true_random=False).map(any_minute).map(lambda each: (each[0], *minute_at(*each)))


@st.composite
def pm_frames(draw: st.DrawFn) -> TimeFrame | MessageFrame:
    """Any legal time frame of this century, or message frame."""
    notice, reserved = draw(st.booleans()), draw(st.integers(0, 3))
    if draw(st.booleans()):
        return MessageFrame(draw(st.integers(0, (1 << 42) - 1)), draw(st.booleans()), notice, reserved)
    utc = draw(st.datetimes(datetime(2000, 1, 1), datetime(2099, 12, 31, 23, 59)))
    dst_on, row = draw(st.integers(0, 3)), draw(st.integers(1, 32))
    row += 24 * (row > 24 or dst_on >> 1)
    return TimeFrame(
        utc.replace(second=0, microsecond=0, tzinfo=UTC), dst_on, draw(st.integers(-1, 1)), row, notice, reserved
    )
