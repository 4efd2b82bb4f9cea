"""What `gridproof serve` needs of an emulator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Address:
    """Where to serve. A port of None is the protocol's default, and 0 is any free one."""

    host: str
    port: int | None = None
    data_port: int | None = None
    control_port: int = 0
    """Where a PMU takes control and source requests, always on loopback."""


@dataclass(frozen=True)
class Served:
    url: str
    profile: str
    """TOML with which `gridproof run` tests it in full."""
    run: Callable[[], None]
    uses_stdout: bool = False
    """The protocol itself runs there, so nothing else may be printed."""
