"""A finding, as it is saved."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from gridproof.core.categories import Category
from gridproof.core.record import Exchange
from gridproof.fuzzer.bench import Step
from gridproof.targets.stored import load_json


class ToleratedFault(BaseModel):
    """Another fault of the device, which the fuzzer had come to expect."""

    key: str
    steps: Annotated[list[Step], Field(min_length=1)]
    plain: bool = False


class Finding(BaseModel):
    finding_version: Literal[1] = 1
    id: str
    kind: str
    category: Category
    key: str
    observed: str
    clause: str = ""
    cause: list[str]
    """What the oracle makes of each step."""
    confirmed: bool
    """False for the recent history of a device whose death or lasting fault was not brought about again."""
    shrunk: bool = False
    occurrences: int = 1
    target: str
    address: str = ""
    flags: dict[str, str] = {}
    seed: int
    found_after_s: float
    plain: bool = False
    """It showed on plain requests, before any fuzzing."""
    beside: list[ToleratedFault] = []
    """A replay expects these too, so that they neither hide this finding nor pass for it."""
    steps: Annotated[list[Step], Field(min_length=1)]
    exchanges: list[Exchange] = []

    @property
    def check_id(self) -> str:
        return check_id_of(self.category, self.id)

    def save(self, folder: Path) -> Path:
        path = folder / f"{self.id}.json"
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        unfinished.write_text(json.dumps(self.model_dump(mode="json"), indent=1) + "\n", encoding="utf-8")
        return unfinished.replace(path)

    def save_replay(self, folder: Path, pcapng: bytearray) -> None:
        if pcapng:
            (folder / f"{self.id}.pcapng").write_bytes(pcapng)

    def delete(self, folder: Path) -> None:
        for suffix in ("json", "pcapng"):
            (folder / f"{self.id}.{suffix}").unlink(missing_ok=True)


def finding_id(category: Category, key: str, cause: list[str]) -> str:
    digest = hashlib.sha256(json.dumps([key, cause]).encode()).hexdigest()
    return f"{category}-{digest[:8]}"


def check_id_of(category: Category, finding: str) -> str:
    return f"fuzz.{category}.{finding.rpartition('-')[2]}"


def load_finding(path: Path) -> Finding:
    return load_json(path, Finding, "finding", "finding_version")
