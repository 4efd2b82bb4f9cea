"""Writes a profile template. Each kind's `template` asks the device, and gives its own lines."""

from __future__ import annotations

import contextlib

from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.text import printable
from gridproof.core.verdicts import Concluded
from gridproof.links.base import LinkClosed
from gridproof.targets.manifest import load
from gridproof.targets.profile import Target


def quoted(text: str) -> str:
    """As a TOML string, whatever a device put in it."""
    escaped = (each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08X}" for each in text)
    return '"' + "".join(escaped).replace("\\U00000022", '\\"').replace("\\U0000005C", "\\\\") + '"'


def profile_template(target: Target) -> str:
    if not target.kind.template:
        raise UsageError(f"a {target.kind.name} says nothing of itself; start from a profile in the manual")
    with contextlib.closing(target.bench(target.name)) as bench:
        try:
            own = list(load(target.kind.template)(bench))
        except (Concluded, LinkClosed) as why:
            raise DeviceLost(str(why)) from None
        device = bench.describe()
    lines = [
        "# Written by `gridproof init`. The device said:",
        *(f"#   {key}: {printable(value)}" for key, value in device.identity.items()),
        "version = 1",
        f"url = {quoted(target.profile.url)}",
        '# name = "bench 1"  # For the report, and for a baseline of several devices.',
    ]
    if device.emulated or target.registry.names_an_emulator(device.identity):
        lines.append("emulated = true")
    if "timeout" in target.flags:
        lines.append(f"timeout_s = {target.profile.timeout_s}")
    return "\n".join([*lines, *own]) + "\n"
