"""The files of a pack. Their JSON Schemas are drawn from these models and shipped in every pack."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from gridproof_vectors.cases import Outcome

MANIFEST = "manifest.json"


class PackError(Exception):
    """A pack cannot be written or read, for the reason given."""


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class PackedCase(_Model):
    id: Annotated[str, Field(pattern=r"^[a-z0-9]+/[a-z0-9-]+/[A-Za-z0-9_.-]+$")]
    """format/group/name. The same id is the same input in every release."""
    edition: str
    clause: str
    printed: bool
    """The standard prints this example."""
    result: Outcome
    """valid: must give `expected`. invalid: to be refused. acceptable: either."""
    fault: str | None = None
    """The one rule that the input breaks."""
    comment: str | None = None
    op: str
    input: dict[str, Any]
    files: dict[str, str] | None = None
    """Where the format is a file: each file's name, and its path in the pack."""
    expected: dict[str, Any] | None = None


class CaseFile(_Model):
    pack_version: Literal[1]
    format: str
    group: str
    cases: list[PackedCase]


class FileEntry(_Model):
    size: Annotated[int, Field(ge=0)]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class Manifest(_Model):
    pack_version: Literal[1]
    gridproof_version: str
    seed: int
    cases: dict[str, int]
    """How many there are of each format."""
    files: dict[str, FileEntry]
    """Every file but the manifest, by its path in the pack."""
