"""Hypothesis strategies for legal C37.118 frames. `gridproof_reference.c37118.encode` gives their bytes."""

from __future__ import annotations

from hypothesis import strategies as st

from gridproof_reference.c37118 import (
    CommandFrame,
    Config1Frame,
    Config2Frame,
    Config3Frame,
    DataFrame,
    Frame,
    HeaderFrame,
)
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.frames import Config
from gridproof_vectors.c37118 import generators

__all__ = ["command_frames", "configurations", "data_frames", "frames", "header_frames"]

# Hypothesis makes each choice of such a generator, and so can shrink what is built from them.
_CHOICES = st.randoms(use_true_random=False)
_KINDS: dict[int, type[Config]] = {1: Config1Frame, 2: Config2Frame, 3: Config3Frame}


def configurations(*, cfg: int = 2, max_pmus: int = 3) -> st.SearchStrategy[Config]:
    """CFG-1, CFG-2 or CFG-3 frames, in every FORMAT."""
    if cfg not in _KINDS or max_pmus < 1:
        raise ValueError(f"cfg is 1, 2 or 3 and max_pmus at least 1, not {cfg} and {max_pmus}")
    return _CHOICES.map(lambda rng: generators.configuration(rng, _KINDS[cfg], max_pmus))


def data_frames(config: Config, *, edition: Edition = 2011) -> st.SearchStrategy[DataFrame]:
    """Data frames that `config` describes."""
    return _CHOICES.map(lambda rng: generators.data_frame(rng, config, edition))


def header_frames() -> st.SearchStrategy[HeaderFrame]:
    return _CHOICES.map(generators.header_frame)


def command_frames(*, edition: Edition = 2011) -> st.SearchStrategy[CommandFrame]:
    return _CHOICES.map(lambda rng: generators.command_frame(rng, edition))


def frames(*, edition: Edition = 2011) -> st.SearchStrategy[tuple[Frame, Config | None]]:
    """A frame of any type, with its configuration if it is a data frame and None if not."""
    return _CHOICES.map(lambda rng: generators.any_frame(rng, edition))
