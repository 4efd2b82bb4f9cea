"""Finds, shrinks and replays faults. What a user's regression tests import is listed here."""

from __future__ import annotations

import os
from pathlib import Path

__all__ = ["assert_fixed"]


def assert_fixed(
    finding: str | os.PathLike[str], target: str | None = None, *, i_own_this_device: bool = False
) -> None:
    """For a regression test: raises AssertionError unless the finding no longer happens on the target."""
    from gridproof.fuzzer.replay import replay

    __tracebackhide__ = True
    if symptom := replay(Path(finding), target, {}, owned=i_own_this_device):
        raise AssertionError(f"{finding} is not fixed: {symptom.category}: {symptom.observed}")
