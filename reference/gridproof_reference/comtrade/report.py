"""Findings that name a file, line and field, with repeats counted and not kept."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from gridproof_reference.comtrade.clauses import clause_in
from gridproof_reference.comtrade.record import Config, Record
from gridproof_reference.comtrade.rules import FileRule
from gridproof_reference.findings import Severity


@dataclass(frozen=True, slots=True)
class FileFinding:
    """The first breach of a rule in one field of a file, and how many there were."""

    rule: FileRule
    detail: str
    severity: Severity
    file: str
    line: int | None = None
    """From 1. In binary data it is the sample's position."""
    field: str = ""
    count: int = 1
    changes_data: bool = False
    """Whether this breach can alter the values or times that a reader gets, and not only the form."""
    revision: int = 2013

    @property
    def clause(self) -> str:
        """That of the record's revision."""
        return clause_in(self.revision, self.rule.clause)

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.line and f"line {self.line}", self.field) if part)
        repeats = f" ({self.count} times)" if self.count > 1 else ""
        return f"{place}: {self.detail}{repeats} [{self.rule.id}, {self.clause}]"


@dataclass(frozen=True, slots=True)
class Reading:
    record: Record | None
    """None where the samples cannot be told, and always from `scan`."""
    findings: tuple[FileFinding, ...]
    """Those that change the data come first."""
    config: Config | None
    examined: Counter[str]
    """How many things of each scope were seen."""
    rows: int = 0
    encoding: str | None = None
    """That of the configuration."""
    hdr: str | None = None
    inf: str | None = None
    refusal: FileFinding | None = None
    """The finding that stopped the reader, if one did."""
    discarded: tuple[str, ...] = ()
    """What the files hold and `record` does not: the first of each kind."""


class UnreadableError(Exception):
    """The reader cannot go on, and has reported why."""


class Report:
    def __init__(self) -> None:
        self.examined: Counter[str] = Counter()
        self.revision = 2013
        self.file = ""
        self.refusal: FileFinding | None = None
        self.discarded: dict[str, str] = {}
        self._found: dict[tuple[str, Severity, str, str, bool], FileFinding] = {}

    def add(
        self,
        rule: FileRule,
        detail: str,
        line: int | None = None,
        field: str = "",
        count: int = 1,
        *,
        lenient: bool = False,
        data: bool | None = None,
    ) -> None:
        """Note a breach in the current file, if the revision has the rule. `data` overrides `rule.changes_data`."""
        if count and rule.applies_to(self.revision):
            severity = Severity.WARN if lenient else rule.severity
            data = rule.changes_data if data is None else data
            key = (rule.id, severity, self.file, field, data)
            if first := self._found.get(key):
                self._found[key] = replace(first, count=first.count + count)
            else:
                self._found[key] = FileFinding(rule, detail, severity, self.file, line, field, count, data)

    def discard(self, kind: str, text: str, line: int) -> None:
        """Note text that the record will not hold, since a conversion would drop it."""
        if text.strip(", "):
            self.discarded.setdefault(kind, f"{kind} {quoted(text)}, and any like it ({self.file}, line {line})")

    def refuse(self, rule: FileRule, detail: str, line: int | None = None, field: str = "") -> UnreadableError:
        detail += "; the record cannot be read"
        finding = FileFinding(rule, detail, Severity.FAIL, self.file, line, field, 1, True, self.revision)
        self._found[rule.id, Severity.FAIL, self.file, "refusal", True] = finding
        self.refusal = self.refusal or finding
        return UnreadableError()

    def findings(self) -> tuple[FileFinding, ...]:
        # Some are noted before the revision is known.
        found = (replace(each, revision=self.revision) for each in self._found.values())
        return tuple(sorted(found, key=lambda each: (not each.changes_data, each.severity is Severity.WARN)))


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")
