"""Drafts a profile. Each kind's `draft` asks the device, and gives the lines that follow the common ones."""

from __future__ import annotations

import contextlib
import pkgutil

from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.text import printable
from gridproof.core.verdicts import Concluded
from gridproof.links.base import LinkClosed
from gridproof.targets.profile import Target


def quoted(text: str) -> str:
    """As a TOML string, whatever a device put in it."""
    escaped = (each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08X}" for each in text)
    return '"' + "".join(escaped).replace("\\U00000022", '\\"').replace("\\U0000005C", "\\\\") + '"'


def draft_profile(target: Target) -> str:
    if not target.kind.draft:
        raise UsageError(f"a {target.kind.name} says nothing of itself; start from a profile in the manual")
    with contextlib.closing(target.bench(target.name)) as bench:
        try:
            own = list(pkgutil.resolve_name(target.kind.draft)(bench))
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(str(why)) from None
        device = bench.describe()
    lines = [
        "# Drafted by `gridproof init`. The device said:",
        *(f"#   {key}: {printable(value)}" for key, value in device.identity.items()),
        "version = 1",
        f"url = {quoted(target.profile.url)}",
        '# name = "bench 1"  # For the report, and for a baseline of several devices.',
        *(["emulated = true"] if device.emulated else []),
        *([f"timeout_s = {target.profile.timeout_s}"] if "timeout" in target.flags else []),
        *own,
    ]
    return "\n".join(lines) + "\n"
