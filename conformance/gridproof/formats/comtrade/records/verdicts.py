"""Turns what the oracle found in a record into verdicts: the `comtrade_record` fixture."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.record import Plot, Symptom
from gridproof.core.verdicts import Concluded, not_applicable, not_measured
from gridproof.formats.comtrade.records.excerpts import FileSlices, names_a_sample, show_place
from gridproof.formats.comtrade.records.finding import Files, extension
from gridproof.formats.comtrade.records.plots import BUCKETS, ChannelPlots
from gridproof_reference import comtrade
from gridproof_reference.comtrade import phasor_rules, rules
from gridproof_reference.comtrade.clauses import clause_in_each
from gridproof_reference.comtrade.inf_audit import audit_inf
from gridproof_reference.comtrade.report import FileFinding, Reading, Report
from gridproof_reference.comtrade.rules import FileRule, Scope
from gridproof_reference.findings import Severity

_MOST_DETAILS = 20
_OF_ROWS = ("comtrade.dat.", "comtrade.ascii.", "comtrade.binary.")


@dataclass(frozen=True)
class Audit:
    reading: Reading
    findings: tuple[FileFinding, ...]
    examined: Counter[str]
    plots: list[Plot]
    stamped: bool
    """Whether any sample has a timestamp."""
    files: Files

    def require(self, rule: FileRule, evidence: Evidence) -> None:
        found = sorted((f for f in self.findings if f.rule is rule), key=_gravest_first)
        if found:
            raise self._broken(found, evidence)
        config, examined = self.reading.config, self.examined[rule.scope]
        if config and not rule.applies_to(config.revision):
            not_applicable(f"not a rule of the {config.revision} revision")
        if (refusal := self.reading.refusal) and rule.scope != Scope.RECORD:
            not_measured(f"the record cannot be read; see {refusal.rule.id}", blocked_by=[refusal.rule.id])
        if not examined:
            not_applicable(f"there are no {rule.scope}")
        if lacking := self._lacking.get(rule.id):
            not_applicable(f"the record has no {lacking}")
        evidence.observed("held" if examined == 1 else f"held in all {examined} {rule.scope}")

    def _broken(self, found: list[FileFinding], evidence: Evidence) -> Concluded:
        first = found[0]
        evidence.changes_data = first.changes_data
        summary, *others = map(self._described, found[:_MOST_DETAILS])
        if others:
            summary += f"; {sum(each.count for each in found)} in all"
        details = [*show_place(first, self.files, self.reading, evidence), *others]
        symptoms = [self._symptom(each) for each in found[:_MOST_DETAILS] if each.severity is first.severity]
        return Concluded(first.severity, summary, details, symptoms=symptoms)

    def _described(self, finding: FileFinding) -> str:
        """The result gives the rule and its clause."""
        text = str(finding).removesuffix(f" [{finding.rule.id}, {finding.clause}]")
        if names_a_sample(finding, self.reading.config):
            return text.replace(f"{finding.file}, line ", f"{finding.file}, sample ", 1)
        return text

    def _symptom(self, finding: FileFinding) -> Symptom:
        """A file's name is left out, since each build may write another."""
        name = f"{finding.field or 'the file'}, in {'data' if finding.changes_data else 'form'}"
        examined = self.reading.rows if finding.rule.id.startswith(_OF_ROWS) else self.examined[finding.rule.scope]
        return Symptom(name=name, count=finding.count, examined=examined if examined > 1 else 0)

    @cached_property
    def _lacking(self) -> dict[str, str]:
        """By id, the rules that held only because the record gave them nothing to check."""
        if (config := self.reading.config) is None:
            return {}
        lacking = {}
        if not config.has_rates:
            lacking[rules.DAT_TIMESTAMPS_MATCH_RATE] = "fixed rate"
        if not self.stamped:
            of_stamps = (rules.DAT_FIRST_TIMESTAMP, rules.DAT_TIMESTAMP_ORDER, rules.DAT_TIMESTAMPS_MATCH_RATE)
            lacking |= dict.fromkeys(of_stamps, "timestamps")
        if config.trigger_s is None:
            lacking[rules.CFG_TRIGGER_IN_RECORD] = "known start and trigger"
        if config.ft is not comtrade.DataType.FLOAT32:
            lacking[rules.BINARY_FINITE] = "FLOAT32 values"
        if not len(config.statuses) % 16:
            lacking[rules.BINARY_SPARE_BITS] = "spare status bits"
        if not config.analogs:
            of_values = (rules.DAT_VALUE_IN_RANGE, rules.DAT_MISSING_MARKER)
            of_text = (rules.ASCII_ANALOG_VALUE, rules.ASCII_NUMBER_NOTATION)
            lacking |= dict.fromkeys(of_values + of_text, "analog channels")
        if not config.statuses:
            lacking[rules.ASCII_STATUS_VALUE] = "status channels"
        if config.ft is comtrade.DataType.ASCII:
            lacking |= dict.fromkeys((rules.CFF_BYTE_COUNT, rules.CFF_END_MARKER), "binary data")
        if config.time_code is None:
            lacking[phasor_rules.UTC] = "time code"
        if not phasor_rules.has_key_words(config):
            lacking[phasor_rules.KEY_WORDS] = "Vref, Vnom or Inom"
        return {rule.id: what for rule, what in lacking.items()}


def _gravest_first(finding: FileFinding) -> tuple[bool, bool]:
    return finding.severity is Severity.WARN, not finding.changes_data


def audit_record(files: Files, encoding: str | None, buckets: int = BUCKETS) -> Audit:
    channels, report, stamped = ChannelPlots(buckets), Report(), False

    def see(block: comtrade.Record) -> None:
        nonlocal stamped
        stamped = stamped or bool(np.isfinite(block.timestamps).any())
        channels.add(block)

    with contextlib.ExitStack() as stack:
        sources = {path.name: FileSlices(stack.enter_context(path.open("rb"))) for path in files}
        reading = comtrade.scan(sources, see, encoding=encoding)
    if reading.config:
        report.revision = reading.config.revision
        report.file = f"the CFG section of {files[0].name}" if extension(files[0]) == ".cff" else files[0].name
        phasor_rules.check_phasor_record(reading.config, report)
    own = next((path for path in files if extension(path) == ".inf"), None)
    if reading.inf is not None:
        report.file = own.name if own else f"the INF section of {files[0].name}"
        size = own.stat().st_size if own else len(reading.inf.encode(errors="replace"))
        audit_inf(reading.inf, size, reading.config, report)
    findings, examined = reading.findings + report.findings(), reading.examined + report.examined
    return Audit(reading, findings, examined, channels.plots(), stamped, files)


def checks_of(table: Iterable[FileRule]) -> dict[str, Callable[[Audit, Evidence], None]]:
    """A check for each rule, by a name that pytest collects."""
    return {"test_" + rule.id.partition(".")[2].replace(".", "_").replace("-", "_"): _check(rule) for rule in table}


def _check(rule: FileRule) -> Callable[[Audit, Evidence], None]:
    def test(comtrade_record: Audit, evidence: Evidence) -> None:
        comtrade_record.require(rule, evidence)

    test.__doc__ = rule.requirement
    return check(rule.id, clause=clause_in_each(rule), stage=Stage.PASSIVE)(test)
