"""What a user's regression tests import from the fuzzer."""

from __future__ import annotations

import os
from pathlib import Path

from gridproof.fuzzer.replay import replay
from gridproof.registry import REGISTRY

__all__ = ["assert_fixed"]


def assert_fixed(
    finding: str | os.PathLike[str], target: str | None = None, *, i_own_this_device: bool = False
) -> None:
    """For a regression test: raises AssertionError unless the finding no longer happens on the target."""
    __tracebackhide__ = True
    if symptom := replay(REGISTRY, Path(finding), target, {}, owned=i_own_this_device):
        raise AssertionError(f"{finding} is not fixed: {symptom.category}: {symptom.observed}")
