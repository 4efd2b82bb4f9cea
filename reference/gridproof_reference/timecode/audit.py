"""What the audits of both codes do alike: check the pulses, and keep noise from being laid to the transmitter."""

from __future__ import annotations

import copy
import itertools
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import ClassVar, NamedTuple

from gridproof_reference.findings import Rule
from gridproof_reference.ledger import Ledger
from gridproof_reference.timecode.cells import CellFinding, wrong
from gridproof_reference.timecode.odds import PROOF, Recurrence
from gridproof_reference.timecode.rate import RATE_WARNS_PPM, Rate
from gridproof_reference.timecode.received import Pulses, Received
from gridproof_reference.waveforms.framing import LAYOUTS, Code
from gridproof_reference.waveforms.signals import AMPLITUDE_RATIO, CELL_S, PULSE_WIDTHS

# Neither text gives a tolerance. These are parts of a cell, and come on top of what the measurement cannot resolve.
WIDTH_WARNS, WIDTH_FAILS = 0.015, 0.04
RATIO_WARNS = 0.15
PERSISTENT, PERSISTENT_IF_VAGUE = 5, 30
"""Noise does not make the very same faults, and no others, in this many frames running."""
_BLURRED = 0.1
_WEAK, _MOST_CORRECTED = 0.03, 3
"""A symbol with more than this chance of a misreading may be corrected, and so many in a frame."""


class Sent(NamedTuple):
    frame: Received
    time: datetime
    """As coded: UTC for WWVB, and with no zone for IRIG-B."""


@dataclass
class _Jump:
    """A step in the time. For noise to have made it, all the frames that agree on one side must be misread."""

    finding: CellFinding
    frame: Received
    doubt_before: float
    doubt_after: float


class FrameAudit(ABC):
    """An example in the ledger has as its data the frame's symbols, and after a newline any PM bits."""

    code: ClassVar[Code]
    width_rule: ClassVar[Rule]
    ratio_rule: ClassVar[Rule]
    rate_rule: ClassVar[Rule]
    continuity_rule: ClassVar[Rule]
    vague_rules: ClassVar[tuple[Rule, ...]] = ()
    """Errors in many cells break these alike, so noise can keep them broken for longer."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.frames = 0
        self.noisy = 0
        self.corrected = 0
        """Noisy frames that break no rule once their weakest symbols are read the other way."""
        self.set_aside = 0
        """Noisy frames with faults that may be the reception's."""
        self.without_signal = 0
        """Those of them that come before the signal has started, or after it has stopped for good."""
        self.skipped = 0
        """Symbols, or places for one, in which no frame was found."""
        self.unframed: Received | None = None
        """The first frame that came after more clear symbols than the end of a frame can account for."""
        self.doubted: Counter[Rule] = Counter()
        """How many of the frames set aside broke each rule."""
        self.suspected: dict[Rule, str] = {}
        """The first fault of each rule that is neither proved, nor accounted for by the noise."""
        self.rate = Rate(CELL_S[self.code])
        self.first_sent: Sent | None = None
        self.last_sent: Sent | None = None
        self.events: Counter[str] = Counter()
        self.samples: dict[str, Received] = {}
        """For each scope, the last frame examined."""
        self._last: Received | None = None
        self._scopes: set[str] = set()
        self._events: list[str] = []
        self._faults: set[tuple[str, tuple[int, ...]]] = set()
        self._streak = 0
        self._recurrences: dict[Rule, Recurrence] = {}
        self._jump: _Jump | None = None
        self._run_doubt = 1.0
        self._silent_run = 0

    @abstractmethod
    def _findings(self, frame: Received, follows: bool) -> Iterator[CellFinding]:
        """`follows` tells whether the frame may be held against the one before it.

        It is also tried on shallow copies of the audit, so it replaces its state and never changes it in place.
        """

    @abstractmethod
    def _time_sent(self, frame: Received, *, sound: bool) -> datetime | None:
        """Of the frame that `_findings` last read. It is `sound` if no fault of it is put down to noise."""

    @property
    def live(self) -> bool:
        return bool(self._last and self._last.arrived)

    def add(self, frame: Received) -> None:
        last, self._last = self._last or frame, frame
        self.frames += 1
        self.noisy += frame.noisy
        self.skipped += frame.skipped
        if frame.skipped_clear >= 2 * len(LAYOUTS[self.code]):
            self.unframed = self.unframed or frame
        in_noise = frame.noisy or (frame.follows and last.noisy)
        proved, doubted = self._weighed(frame, last) if in_noise else ([], [])
        if doubted and not proved and (corrected := self._corrected(frame)):
            self.corrected += 1
            frame, doubted = corrected, []
        self._scopes, self._events = set(), []
        found = list(self._findings(frame, frame.follows))
        self._follow_jump(frame, found, doubted, as_read=frame is self._last)
        if in_noise:
            found = proved
        if time := self._time_sent(frame, sound=not doubted):
            self.last_sent = Sent(frame, time)
            self.first_sent = self.first_sent or self.last_sent
        if doubted and not proved:
            self._set_aside(frame, last, doubted)
            return
        self._silent_run = 0
        if frame.pulses:
            found += self._pulse_findings(frame, frame.pulses)
        self._accept(frame)
        for finding in found:
            self._record(finding, last if finding.earlier else frame)

    def finish(self) -> None:
        """Judges what only the whole recording shows."""
        self.without_signal += self._silent_run
        self._silent_run = 0
        if self.rate.measured:
            self.ledger.examined[self.rate_rule.scope] += 1
            if abs(self.rate.fast_ppm) - self.rate.uncertainty_ppm > RATE_WARNS_PPM:
                finding = wrong(self.rate_rule, f"the code runs at {self.rate}; one of the two is off", ())
                self.ledger.record([finding], b"\n", self.frames)

    def _accept(self, frame: Received) -> None:
        self.ledger.examined.update(self._scopes)
        self.events.update(self._events)
        self.samples.update(dict.fromkeys(self._scopes, frame))
        self.rate.add(frame, self.frames)

    def _tried(self, frame: Received, follows: bool) -> list[CellFinding]:
        trial = copy.copy(self)
        trial._scopes, trial._events = set(), []
        return list(trial._findings(frame, follows))

    def _weighed(self, frame: Received, last: Received) -> tuple[list[CellFinding], list[CellFinding]]:
        """The faults that noise cannot explain, and the others."""
        found = self._tried(frame, frame.follows)
        broken = {each.rule for each in found}
        alone = {each.rule for each in self._tried(frame, follows=False)} if found else set()
        for rule in broken:
            chance = frame.doubt if rule in alone else frame.doubt + last.doubt
            self._recurrences.setdefault(rule, Recurrence()).broken(chance, in_pair=rule not in alone)
        for rule in self._recurrences.keys() - broken:
            self._recurrences[rule].held()
        if self._persists(frame, found):
            return found, []
        # Once a rule is known to be broken, a frame that noise has spoilt is still no example of it.
        sure = {rule for rule in broken if self._recurrences[rule].proved and frame.doubt < 1}
        return [each for each in found if each.rule in sure], [each for each in found if each.rule not in sure]

    def _persists(self, frame: Received, found: list[CellFinding]) -> bool:
        faults = {(each.rule.id, each.cells) for each in found}
        self._streak = self._streak + 1 if faults == self._faults else 1
        self._faults = faults
        # A filter, such as a sound card's coupling, can blur the same symbol in every frame.
        if frame.doubts and any(
            frame.doubts.chances[cell] > _BLURRED for _, cells in faults for cell in cells if cell < len(frame.symbols)
        ):
            self._streak = 0
        needed = PERSISTENT_IF_VAGUE if any(each.rule in self.vague_rules for each in found) else PERSISTENT
        return self._streak >= needed and "?" not in frame.symbols + (frame.pm or "")

    def _corrected(self, frame: Received) -> Received | None:
        """The frame with some of its weakest symbols read the other way, if that leaves no fault."""
        if not (doubts := frame.doubts):
            return None
        weak = sorted(
            (cell for cell, chance in enumerate(doubts.chances) if chance > _WEAK), key=doubts.chances.__getitem__
        )
        for count in range(1, _MOST_CORRECTED + 1):
            for cells in itertools.combinations(weak[::-1][:_MOST_CORRECTED], count):
                symbols = list(frame.symbols)
                for cell in cells:
                    symbols[cell] = doubts.runners_up[cell]
                other = replace(frame, symbols="".join(symbols), pulses=None)
                if not self._tried(other, frame.follows):
                    return other
        return None

    def _follow_jump(
        self, frame: Received, found: list[CellFinding], doubted: list[CellFinding], *, as_read: bool
    ) -> None:
        doubt = frame.doubt if as_read else 1.0
        step = next((each for each in found if each.rule is self.continuity_rule), None)
        if step or self.continuity_rule.scope not in self._scopes:
            self._jump = _Jump(step, frame, self._run_doubt, doubt) if step and step in doubted else None
            self._run_doubt = doubt
            return
        self._run_doubt *= doubt
        if jump := self._jump:
            jump.doubt_after *= doubt
            if jump.doubt_before + jump.doubt_after < 1 / PROOF:
                self._record(jump.finding, jump.frame)
                self._jump = None

    def _set_aside(self, frame: Received, last: Received, doubted: list[CellFinding]) -> None:
        self.set_aside += 1
        self.doubted.update({each.rule for each in doubted})
        in_burst = bool(frame.doubts and frame.doubts.in_burst)
        if not frame.follows and (in_burst or frame.is_damaged):  # The signal may have started within it.
            self.without_signal += 1
            return
        if frame.no_signal:
            self._silent_run += 1
        else:
            self._silent_run = int(frame.is_damaged)  # The signal may have stopped within it.
        alone = self._tried(frame, follows=False)
        for finding in doubted:
            if not frame.is_damaged and (finding in alone or not last.is_damaged):
                self.suspected.setdefault(finding.rule, f"{frame.place}: {finding.detail}")

    def _examine(self, *rules: Rule) -> None:
        self._scopes.update(rule.scope for rule in rules)

    def _record(self, finding: CellFinding, frame: Received) -> None:
        placed = replace(finding, detail=f"{frame.place}: {finding.detail}")
        self.ledger.record([placed], f"{frame.symbols}\n{frame.pm or ''}".encode(), self.frames)

    def _pulse_findings(self, frame: Received, pulses: Pulses) -> Iterator[CellFinding]:
        self._examine(self.width_rule)
        symbols, cell_s = frame.symbols, CELL_S[self.code]
        errors = {
            cell: (abs(width_s - PULSE_WIDTHS[symbol] * cell_s) - pulses.resolution_s) / cell_s
            for cell, (symbol, width_s) in enumerate(zip(symbols, pulses.widths_s, strict=True))
            if symbol in PULSE_WIDTHS and (cell or frame.follows)  # Silence before the signal may lengthen a pulse.
        }
        if cells := [cell for cell, error in errors.items() if error > WIDTH_WARNS]:
            worst = max(cells, key=errors.__getitem__)
            got_ms, due_ms = 1000 * pulses.widths_s[worst], 1000 * PULSE_WIDTHS[symbols[worst]] * cell_s
            detail = f"the pulse of symbol {worst} ({symbols[worst]}) lasts {got_ms:.3g} ms, not {due_ms:g} ms"
            yield wrong(self.width_rule, detail, cells, lenient=errors[worst] <= WIDTH_FAILS)
        if ratio := pulses.amplitude_ratio:
            self._examine(self.ratio_rule)
            if abs(ratio / AMPLITUDE_RATIO[self.code] - 1) > RATIO_WARNS:
                yield wrong(self.ratio_rule, f"the ratio is {ratio:.3g}, not {AMPLITUDE_RATIO[self.code]:.3g}", ())
