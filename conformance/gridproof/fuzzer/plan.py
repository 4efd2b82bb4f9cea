"""What a campaign is asked to do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Plan:
    seed: int
    seconds: float
    folder: Path
    flags: Mapping[str, str]
    mutator: bool = True
    hypothesis: bool = True
    max_findings: int = 200
