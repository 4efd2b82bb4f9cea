"""A watch as a live screen, or as plain lines. All goes out as `Text`, so that nothing is read as markup."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from gridproof.core.text import counted, printable
from gridproof.formats.c37118.watch import words
from gridproof.formats.c37118.watch.watcher import Watcher
from gridproof_reference.c37118 import Measurements, Stat, scale
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.scaling import PmuMeasurements
from gridproof_reference.findings import Severity

_LINES_EVERY_S = 5
_PAGE_S = 4
_EVENTS_SHOWN = 3
_RULES_SHOWN = 5
_ALARMS = Stat.DATA_ERROR | Stat.SYNC_LOST
_STYLES = {Severity.FAIL: "bold red", Severity.WARN: "yellow"}


def view_for(console: Console, watcher: Watcher) -> View:
    return Screen(console, watcher) if console.is_terminal and not console.is_dumb_terminal else Lines(console, watcher)


class View(ABC):
    def __init__(self, console: Console, watcher: Watcher) -> None:
        self._console, self._watcher = console, watcher
        self._edition = watcher.session.edition

    @abstractmethod
    def event(self, text: str) -> None: ...

    @abstractmethod
    def show(self) -> None: ...

    def close(self) -> None:
        self.show()

    def _values(self) -> Measurements | None:
        row = self._watcher.stream.newest_row
        return scale(row) if row and not words.wait_in_words(self._watcher) else None

    def _broken_rules(self) -> Iterator[tuple[Severity, str, int, str]]:
        """Each one's severity, id, count and first case, with the failures first."""
        stream = self._watcher.stream
        if not stream.heard_own_idcode:
            return  # What came may be another device's, or another protocol's.
        tallies = stream.audit.ledger.tallies()
        for tally in sorted(tallies, key=lambda each: each.examples[0].finding.severity is not Severity.FAIL):
            finding = tally.examples[0].finding
            if finding.rule.applies_to(self._edition):
                yield finding.severity, finding.rule.id, tally.count, printable(finding.detail)


def _stamped(text: str) -> str:
    return f"{datetime.now(UTC):%H:%M:%S} {printable(text)}"


class Lines(View):
    """An event or a newly broken rule is printed at once; values and counts, every few seconds."""

    def __init__(self, console: Console, watcher: Watcher) -> None:
        super().__init__(console, watcher)
        self._due_s = 0.0
        self._had_values = False
        self._config: Config | None = None
        self._config_changes = 0
        self._counts: dict[tuple[Severity, str], int] = {}

    def event(self, text: str) -> None:
        self._print([text])

    def show(self) -> None:
        watcher, stream = self._watcher, self._watcher.stream
        lines, flow, has_values = [], words.flow_in_words(watcher), not words.wait_in_words(watcher)
        due = watcher.elapsed_s >= self._due_s or (has_values and not self._had_values)
        self._had_values = has_values
        if stream.config and (self._config is None or stream.config_changes != self._config_changes):
            self._config, self._config_changes = stream.config, stream.config_changes
            lines.append(f"configuration: {words.config_in_words(stream.config)}")
        for severity, rule_id, count, detail in self._broken_rules():
            told = self._counts.get((severity, rule_id))
            if told is None:
                lines.append(f"{severity} {rule_id}: {detail}")
            elif due and count > told:
                lines.append(f"{severity} {rule_id}: {count} times so far")
            else:
                continue
            self._counts[severity, rule_id] = count
        if due:
            self._due_s = watcher.elapsed_s + _LINES_EVERY_S
            values = self._values()
            state = words.time_in_words(values) if values else words.wait_in_words(watcher)
            lines.append(f"{flow}; {words.breaks_in_words(watcher)}; {state}")
            lines += map(self._line_of, values.pmus if values else ())
        self._print(lines)

    def close(self) -> None:
        self._due_s = 0.0
        super().close()

    def _line_of(self, pmu: PmuMeasurements) -> str:
        parts = [
            f"{words.frequency_of(pmu)}, ROCOF {words.rocof_of(pmu)}",
            words.stat_in_words(int(pmu.stat[0]), self._edition),
            *(f"{name} {' '.join(value.split())}" for name, value in words.channels_of(pmu)),
        ]
        return f"{words.name_of(pmu.config.station)} ({pmu.config.idcode}): {'; '.join(parts)}"

    def _print(self, lines: list[str]) -> None:
        if lines:
            self._console.print(Text("\n".join(map(_stamped, lines))), soft_wrap=True)


class Screen(View):
    """Rows that do not fit the terminal are shown a page at a time."""

    def __init__(self, console: Console, watcher: Watcher) -> None:
        super().__init__(console, watcher)
        self._events: deque[str] = deque(maxlen=_EVENTS_SHOWN)
        self._live = Live(console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)

    def event(self, text: str) -> None:
        self._events.append(_stamped(text))

    def show(self) -> None:
        watcher, values = self._watcher, self._values()
        head, foot = self._head(values), self._foot()
        room = self._console.height - len(head) - len(foot) - 3
        body = self._body(values, room) if values else [_line(words.wait_in_words(watcher), "yellow")]
        self._live.update(Group(*head, Text(), *body, Text(), *foot))
        self._live.start()
        self._live.refresh()

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._live.stop()

    def _head(self, values: Measurements | None) -> list[Text]:
        watcher, stream = self._watcher, self._watcher.stream
        sending = "" if watcher.sends else ", sending nothing"
        lines = [_line(f"{stream.raw.description}{sending}  {words.elapsed_in_words(watcher)}  Ctrl-C ends it", "bold")]
        if stream.config:
            lines += Text(words.config_in_words(stream.config)).wrap(self._console, self._console.width)
        lines += [_line(words.flow_in_words(watcher)), _line(words.breaks_in_words(watcher))]
        return [*lines, _line(words.time_in_words(values))] if values else lines

    def _foot(self) -> list[Text]:
        lines = [
            _line(f"{severity} {rule_id} ({counted(count, 'time')}): {detail}", _STYLES[severity])
            for severity, rule_id, count, detail in self._broken_rules()
        ]
        if len(lines) > _RULES_SHOWN:
            lines[_RULES_SHOWN - 1 :] = [_line(f"and {len(lines) - _RULES_SHOWN + 1} more, which the report lists")]
        return [*(lines or [_line("no rule broken so far", "dim")]), *(_line(each, "dim") for each in self._events)]

    def _body(self, values: Measurements, room: int) -> list[RenderableType]:
        if len(values.pmus) == 1:
            (pmu,) = values.pmus
            first = _line(f"{words.frequency_of(pmu)}  ROCOF {words.rocof_of(pmu)}", "bold")
            channels = words.channels_of(pmu)
            page, note = self._page(len(channels), room - 3, "channels")
            table = Table.grid(Column(), Column(justify="right"), padding=(0, 2))
            for name, value in channels[page]:
                table.add_row(_line(name), _line(value))
            return [first, Text.assemble("STAT: ", self._stat(pmu)), table, *note]
        # Those in trouble come first.
        pmus = sorted(values.pmus, key=lambda pmu: not pmu.stat[0] & _ALARMS)
        alarmed = sum(bool(pmu.stat[0] & _ALARMS) for pmu in pmus)
        summary = _line(f"{alarmed} of {counted(len(pmus), 'PMU')} invalid or out of sync", "red" if alarmed else "")
        page, note = self._page(len(pmus), room - 2, "PMUs")
        return [summary, *self._pmu_rows(pmus[page]), *note]

    def _pmu_rows(self, pmus: list[PmuMeasurements]) -> list[Text]:
        """A row each. Its channels take turns in the width that is left."""
        turn = int(self._watcher.elapsed_s / _PAGE_S * 2)
        width = max((len(words.name_of(pmu.config.station)) for pmu in pmus), default=0)
        rows = []
        for pmu in pmus:
            row = _line(f"{pmu.config.idcode:>5} {words.name_of(pmu.config.station):<{width}} ")
            row.append(f"{words.frequency_of(pmu):>10} {words.rocof_of(pmu):>11}  ")
            row.append(self._stat(pmu))
            channels = [f"  {name} {value}" for name, value in words.channels_of(pmu)]
            everything = "".join(channels)
            if channels and len(row) + len(everything) > self._console.width:
                everything = channels[turn % len(channels)]
            rows.append(row.append(everything))
        return rows

    def _stat(self, pmu: PmuMeasurements) -> Text:
        stat = int(pmu.stat[0])
        return Text(words.stat_in_words(stat, self._edition), "red" if stat & _ALARMS else "green")

    def _page(self, count: int, room: int, noun: str) -> tuple[slice, list[Text]]:
        room = max(room, 1)
        if count <= room:
            return slice(None), []
        start = int(self._watcher.elapsed_s / _PAGE_S) % math.ceil(count / room) * room
        note = f"{noun} {start + 1} to {min(start + room, count)} of {count}; the page turns every {_PAGE_S} s"
        return slice(start, start + room), [_line(note, "dim")]


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")
