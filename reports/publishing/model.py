"""What a file in reports/peers/ says of a peer."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict


class PublishError(Exception):
    pass


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Failure(_Table):
    """One fault of the peer, and the code that shows it."""

    title: str
    checks: list[str]
    symptom: str = ""
    """Words of the symptom that this explains, where a check reports several."""
    clause: str
    rule: str
    code: str
    """Follows the peer's `preamble`."""
    due: str
    """What the code would print by the standard."""
    prints: str
    """What it does print, ending with the exception if it raises one."""


class Run(_Table):
    title: str
    arguments: list[str]
    """Of `gridproof run`, from the root of the checkout. PORT stands for the server's."""
    server: str = ""
    """A script that takes a port, and prints a line once it listens."""
    note: str = ""
    quoted: list[str] = []
    """Passing checks whose own words the summary gives."""
    warnings: dict[str, str] = {}
    """By check id."""
    failures: list[Failure] = []


class Peer(_Table):
    version: Literal[1]
    package: str
    preamble: str = ""
    runs: list[Run]
