"""What a bench has changed on its device or source, and the undoing of it."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from gridproof.core import interrupts
from gridproof.core.errors import HarnessError, UsageError
from gridproof.targets.actuators import Unsupported
from gridproof.targets.change_records import STATE_VARIABLE, Change, Record, RecordFile

Undoer = Callable[[Mapping[str, int]], object]
"""Takes a change's values, and raises if it fails. It must do no harm if the change never happened."""

LEFT_EARLIER = "Left by an earlier run"
_POLL_S = 0.05


class Leftover(NamedTuple):
    """A change that could not be undone."""

    words: str
    harmless: bool = False

    def of(self, device: str) -> Leftover:
        return self._replace(words=f"{device}: {self.words}")


def reasons_incomplete(leftovers: list[Leftover]) -> list[str]:
    return [f"not undone: {each.words}" for each in leftovers if not each.harmless]


class PendingChanges:
    """Call `begin` before an action is sent, and `end` if the check itself undoes it. The bench undoes the rest."""

    def __init__(self) -> None:
        self.undoers: dict[str, Undoer] = {}
        """By kind of change. Fill it when the bench is made: a later run undoes with it before any check."""
        self.device = ""
        """Its address. Empty for a device that ends with this process, and so needs no record on disk."""
        self.closed = False
        self._changes: dict[str, Change] = {}
        self._failures: dict[str, Leftover] = {}
        self._unreadable: list[Leftover] = []
        self._file: RecordFile | None = None

    def begin(self, kind: str, what: str, values: Mapping[str, int] | None = None, *, harmless: bool = False) -> None:
        """Of several changes of one kind the first is kept, since it knows the state before the run."""
        self._failures.pop(kind, None)
        if kind not in self._changes:
            change = Change(kind=kind, what=what, values=dict(values or {}), harmless=harmless)
            try:
                self._save([*self._changes.values(), change])
            except OSError as error:
                raise HarnessError(
                    f"nothing is changed until it is on record, and {error.filename} cannot be written: "
                    f"{error.strerror}; set {STATE_VARIABLE} to a folder that can"
                ) from None
            self._changes[kind] = change

    @contextlib.contextmanager
    def attempt(
        self, kind: str, what: str, values: Mapping[str, int] | None = None, *, harmless: bool = False
    ) -> Iterator[None]:
        """`begin`, around an action that changes nothing if it raises Unsupported."""
        first = kind not in self._changes
        self.begin(kind, what, values, harmless=harmless)
        try:
            yield
        except Unsupported:
            if first:
                self.end(kind)
            raise

    def values_of(self, kind: str) -> Mapping[str, int] | None:
        return self._changes[kind].values if kind in self._changes else None

    def end(self, kind: str) -> None:
        self._failures.pop(kind, None)
        if self._changes.pop(kind, None):
            self._save_if_possible()

    def give_up(self, kind: str, why: str) -> None:
        """The undoing was seen to fail, so it is reported and not tried again in this run."""
        if change := self._changes.get(kind):
            self._failures[kind] = Leftover(f"{change.what} ({why})")

    def undo(self, kind: str) -> None:
        """Never raises but for an interrupt, which waits until it is done."""
        if (change := self._changes.get(kind)) is None:
            return
        with interrupts.held():
            try:
                if kind not in self.undoers:
                    raise Unsupported("this profile has no means to undo it")
                self.undoers[kind](change.values)
            except Exception as error:  # Whatever one undoer does, the others must run.
                self.give_up(kind, str(error) or type(error).__name__)
                if change.harmless and isinstance(error, Unsupported):
                    self._failures[kind] = self._failures[kind]._replace(harmless=True)
                    del self._changes[kind]
                    self._save_if_possible()
            else:
                self.end(kind)

    def undo_all(self) -> None:
        """The latest first. That includes a change which an undoer begins, as by turning outputs on."""
        with interrupts.held():
            while untried := [kind for kind in self._changes if kind not in self._failures]:
                self.undo(untried[-1])

    def leftovers(self) -> list[Leftover]:
        advice = f"; put it right, then delete {self._file.path}" if self._file else ""
        own = [each if each.harmless else Leftover(each.words + advice) for each in self._failures.values()]
        return [*self._unreadable, *(each for each in own if self.device or not each.harmless)]

    def recover(self, patience_s: float = 0) -> list[str]:
        """Undo what dead runs left on this device, and say what that was. A live run is waited for, then left alone."""
        found: list[Change] = []
        deadline = time.monotonic() + patience_s
        with interrupts.held():
            for file in RecordFile.all_of(self.device) if self.device else ():
                if not (self._file and self._file.path == file.path):
                    found += self._take_over(file, deadline)
            if found:
                self.undo_all()
        return [change.what for change in found]

    def close(self) -> None:
        """What cannot be undone stays on disk for the next run."""
        try:
            self.undo_all()
        finally:
            self.closed = True
            if self._file:
                self._file.release()

    def _take_over(self, file: RecordFile, deadline: float) -> list[Change]:
        try:
            while not file.claim():
                if time.monotonic() >= deadline:
                    return []
                time.sleep(_POLL_S)
            if not file.path.exists():
                return []
            changes = file.read().changes
            for change in changes:
                self._changes.setdefault(change.kind, change)
            self._save(list(self._changes.values()))
            file.delete()
        except (OSError, UsageError) as error:
            words = f"what an earlier run changed is unknown ({error}); check the bench, then delete {file.path}"
            self._unreadable.append(Leftover(words))
            return []
        finally:
            file.release()
        return changes

    def _save_if_possible(self) -> None:
        """A record that says too much only makes the next run undo a thing twice."""
        with contextlib.suppress(OSError):
            self._save(list(self._changes.values()))

    def _save(self, changes: list[Change]) -> None:
        if changes and self.device:
            self._file = self._file or RecordFile.new(self.device)
            self._file.write(Record(device=self.device, changes=changes))
        elif self._file:
            self._file.delete()
            self._file = None
