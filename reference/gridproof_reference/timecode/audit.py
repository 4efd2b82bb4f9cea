"""What the audits of both codes do alike: check the pulses, and keep noise from being laid to the transmitter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

from gridproof_reference.findings import Rule
from gridproof_reference.ledger import Ledger
from gridproof_reference.timecode.cells import CellFinding, wrong
from gridproof_reference.timecode.received import Pulses, Received
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import AMPLITUDE_RATIO, CELL_S, PULSE_WIDTHS

# Neither text gives a tolerance. These are parts of a cell, and come on top of what the measurement cannot resolve.
WIDTH_WARNS, WIDTH_FAILS = 0.015, 0.04
RATIO_WARNS = 0.15
PERSISTENT, PERSISTENT_IF_VAGUE = 5, 30
"""Noise does not make the very same faults, and no others, in this many frames running."""


class FrameAudit(ABC):
    """An example in the ledger has as its data the frame's symbols, and after a newline any PM bits."""

    code: ClassVar[Code]
    width_rule: ClassVar[Rule]
    ratio_rule: ClassVar[Rule]
    vague_rules: ClassVar[tuple[Rule, ...]] = ()
    """Errors in many cells break these alike, so noise can keep them broken for longer."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.frames = 0
        self.noisy = 0
        self.set_aside = 0
        """Noisy frames with faults that may be the reception's."""
        self.events: Counter[str] = Counter()
        self.samples: dict[str, Received] = {}
        """For each scope, the last frame examined."""
        self._last: Received | None = None
        self._scopes: set[str] = set()
        self._events: list[str] = []
        self._faults: set[tuple[str, tuple[int, ...]]] = set()
        self._streak = 0

    @abstractmethod
    def _findings(self, frame: Received, follows: bool) -> Iterator[CellFinding]:
        """`follows` tells whether the frame may be held against the one before it."""

    def add(self, frame: Received) -> None:
        last, self._last = self._last or frame, frame
        self._scopes, self._events = set(), []
        found = list(self._findings(frame, frame.follows and (frame.noisy or not last.noisy)))
        if frame.pulses:
            found += self._pulse_findings(frame, frame.pulses)
        faults = {(each.rule.id, each.cells) for each in found}
        self._streak, self._faults = self._streak + 1 if faults == self._faults else 1, faults
        self.frames += 1
        self.noisy += frame.noisy
        needed = PERSISTENT_IF_VAGUE if any(each.rule in self.vague_rules for each in found) else PERSISTENT
        if frame.noisy and found and (self._streak < needed or "?" in frame.symbols + (frame.pm or "")):
            self.set_aside += 1
            return
        self.ledger.examined.update(self._scopes)
        self.events.update(self._events)
        self.samples.update(dict.fromkeys(self._scopes, frame))
        for finding in found:
            self._record(finding, last if finding.earlier else frame)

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
