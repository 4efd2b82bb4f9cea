"""Hypothesis strategies for legal COMTRADE records."""

from __future__ import annotations

from hypothesis import strategies as st

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import EDITIONS, Files, files_of
from gridproof_vectors.comtrade.generators import any_record

__all__ = ["records"]


def records(*, edition: int = 2013, cff: bool = False) -> st.SearchStrategy[tuple[Files, Json]]:
    """Pairs of a record's files, by name, and the `record` that a reader should make of them."""
    if str(edition) not in EDITIONS:
        raise ValueError(f"edition should be one of {', '.join(EDITIONS)}, not {edition}")
    if cff and edition != 2013:
        raise ValueError(f"the {edition} edition has no single file")
    made = st.randoms(use_true_random=False).map(lambda rng: any_record(rng, int(edition)))
    return made.map(lambda each: (files_of(each, cff=cff), each))
