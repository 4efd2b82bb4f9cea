"""Hypothesis strategies for IRIG-B."""

from __future__ import annotations

from hypothesis import strategies as st

from gridproof_reference.irigb import Frame
from gridproof_vectors.irigb.vectors import any_frame

__all__ = ["frames"]


def frames() -> st.SearchStrategy[Frame]:
    """Legal frames, with any offset, flags and time quality."""
    return st.randoms(use_true_random=False).map(any_frame)
