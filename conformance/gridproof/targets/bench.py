"""A device under test with all that is attached to it, as the runner sees it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from gridproof.core.catalogue import Check
from gridproof.core.evidence import Evidence
from gridproof.core.record import Device
from gridproof.links.transcript import Transcript
from gridproof.targets.pending_changes import PendingChanges
from gridproof_reference.dissection import FrameField


class Bench(ABC):
    """Opens nothing until a check asks. Each fixture that its kind offers is a method of the same name."""

    def __init__(self, name: str, target: str) -> None:
        self.name = name
        self.target = target
        self.evidence = Evidence()
        """That of the running check."""
        self.lost: str | None = None
        """Why the device can no longer be tested."""
        self.pending = PendingChanges()
        """Every change to the device or its source goes on record here first."""
        self.resources = ExitStack()
        self.transcript = Transcript()
        """Tap each link with it, and add its `scope()` to the device's."""
        self.resources.callback(self.transcript.close)
        self.worker = ""
        """The id of the xdist worker that it is wired to, if it matters."""
        self.shares: set[object] = set()
        """What it needs to itself. Devices that have any of these in common are never tested at once."""
        self.last_checks: set[str] = set()
        """The ids of checks that may cost it the device, and so run after all others."""
        self.started: datetime | None = None
        """When it began to observe the device, if that was before its checks ran."""
        self.rerun: list[str] = []
        """The command that repeats its checks, if not the usual one."""
        self.record: dict[str, str] = {}
        """The profile's [record]."""
        self.remarks: dict[str, str] = {}
        """On the profile, for the report's conclusions."""
        self.files: list[Path] = []
        """Those that it checks, if they are not just its target. The report gives the SHA-256 of each."""
        self.out_stem: Path | None = None
        """With a suffix, the name of any file that it writes beside the reports."""

    @abstractmethod
    def describe(self) -> Device:
        """What is known of the device so far. Touches no link."""

    def clause_of(self, check: Check) -> str:
        """In the edition that the device claims. Touches no link."""
        return check.clause

    def dissect(self, data: bytes) -> list[FrameField]:
        """The fields of a frame that a check shows. Touches no link."""
        return []

    def duration_estimate(self, check_ids: Collection[str]) -> str:
        """What to tell the user before these checks start, if they take long. Touches no link."""
        return ""

    def restart(self) -> bool:
        """Restart the device with no command from the profile, if this bench can. Says whether it did."""
        return False

    def recover(self) -> str:
        """Undo what an earlier run left, and say what that was. A device that stays changed is not judged."""
        found = self.pending.recover()
        left = self.pending.leftovers()
        if not all(each.harmless for each in left):
            self.lost = "an earlier run left it changed, and that could not be undone"
        outcome = "not all of it could be undone" if left else "now undone"
        return f"{'; '.join(found)} ({outcome})" if found else ""

    def after_check(self) -> None:  # noqa: B027
        """Leave the device at rest."""

    def close(self) -> None:
        with self.resources:
            self.pending.close()
