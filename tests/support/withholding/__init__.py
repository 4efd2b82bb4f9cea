"""Devices from which a stimulus is withheld, or which give nothing to examine."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Withholding:
    name: str
    """For an emulator or an adapter, the name of the function that withholds."""
    url: str
    checks: str
    """Patterns of the ids that must not pass, separated by spaces. One after a minus sign takes ids out again."""
    alone: bool = False
    """Each check gets a device of its own, so that the device fails under that check and not before it."""
    after: str = ""
    """A part of the ids of checks that the device also meets, earlier, and may pass."""
    keys: dict = field(default_factory=dict)
    """More of the profile."""

    def applies_to(self, check_id):
        matching = [each for each in self.checks.split() if fnmatchcase(check_id, each.removeprefix("-"))]
        return bool(matching) and not matching[-1].startswith("-")
