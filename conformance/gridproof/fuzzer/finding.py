"""A finding, as it is saved."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from gridproof.core.categories import Category
from gridproof.core.record import Exchange
from gridproof.fuzzer.bench import Signature, Step
from gridproof.targets.stored import load_json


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
    """False for the recent history of a device that died and could not be restarted."""
    shrunk: bool = False
    occurrences: int = 1
    target: str
    address: str = ""
    flags: dict[str, str] = {}
    seed: int
    found_after_s: float
    steps: Annotated[list[Step], Field(min_length=1)]
    exchanges: list[Exchange] = []

    @property
    def signature(self) -> Signature:
        return self.category, self.key

    @property
    def check_id(self) -> str:
        return f"fuzz.{self.category}.{self.id.rpartition('-')[2]}"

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


def load_finding(path: Path) -> Finding:
    return load_json(path, Finding, "finding", "finding_version")
