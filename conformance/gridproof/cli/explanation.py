"""The text of `gridproof explain`, from a check, its method, its planted faults and the coverage tables."""

from __future__ import annotations

import difflib
import shutil
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any
from urllib.parse import urlencode

from gridproof.checks import packaged_checks
from gridproof.checks.methods import method_of
from gridproof.cli.catalogue_page import coverage_tables, planted_faults
from gridproof.core.catalogue import Check
from gridproof.core.errors import UsageError
from gridproof.core.text import command_line
from gridproof.emulators.faults import Fault
from gridproof.fuzzer.reporting import EXPECTED, NO_FINDINGS

_MOST_NEAR = 8
_WIDEST = 100
_FUZZ = "fuzz."
_FUZZ_CLAUSE = "Each finding gives its own."
_VERDICT_NOTES = {"warn": " (warns)", "not-measured": " (not measured)"}


def explained_checks() -> list[Check]:
    """The suite's, and the kinds of result that the fuzzer reports."""
    findings = [Check(f"{_FUZZ}{category}", _FUZZ_CLAUSE, text) for category, text in EXPECTED.items()]
    return [*packaged_checks(), *findings, NO_FINDINGS]


def find_check(text: str) -> Check:
    checks = {each.id: each for each in explained_checks()}
    wanted = text.strip().lower()
    if wanted.startswith(_FUZZ):
        # A finding's id ends in its own number.
        wanted = ".".join(wanted.split(".")[:2])
    if wanted in checks:
        return checks[wanted]
    near = [each for each in checks if wanted in each]
    if len(near) == 1:
        return checks[near[0]]
    near = near or _spelt_alike(wanted, list(checks))
    lines = [f"no check is called {text!r}"]
    if near:
        lines = [f"{lines[0]}; did you mean one of these?", *(f"  {each}" for each in near[:_MOST_NEAR])]
    if len(near) > _MOST_NEAR:
        lines.append(f"  and {len(near) - _MOST_NEAR} more")
    raise UsageError("\n".join([*lines, "`gridproof list -k WORD` searches the checks"]))


def _spelt_alike(wanted: str, ids: list[str]) -> list[str]:
    """Each id is compared by as many of its last parts as were given."""
    parts = wanted.count(".") + 1
    endings = {each: ".".join(each.split(".")[-parts:]) for each in ids}
    close = difflib.get_close_matches(wanted, set(endings.values()), n=3, cutoff=0.7)
    return [each for ending in close for each in ids if endings[each] == ending]


def explanation(check: Check) -> str:
    method = method_of(check)
    faults = [(kind, fault) for kind, fault in planted_faults(bugs=True) if fault.caught_by == check.id]
    sections = {
        "Clause": _wrapped(check.clause),
        "Requirement": _wrapped(check.requirement),
        "What it covers of the standard": _bullets(_shalls(check)),
        "Method": _wrapped(method.text),
        "Usual causes": _bullets([*(_cause(fault) for _, fault in faults), *method.causes]),
        "See it on an emulator": [f"  {_demonstration(kind, fault)}" for kind, fault in faults[:1]],
    }
    return "\n\n".join([check.id, *("\n".join([title, *lines]) for title, lines in sections.items() if lines)])


def _shalls(check: Check) -> Iterator[str]:
    prefix, _, name = check.id.partition(".")
    _, shalls = coverage_tables().get(prefix, ("", []))
    for shall in shalls:
        if name in shall.checks.split():
            unseen = f" Not seen from outside: {shall.unseen}." if shall.unseen else ""
            yield f"{shall.gist} (clause {shall.clause}).{unseen}"


def _cause(fault: Fault[Any]) -> str:
    text = fault.description.removesuffix(".")
    # Some descriptions are sentences, and the others have the device as their subject.
    sentence = text if fault.description.endswith(".") else f"The device {text}"
    return f"{sentence}{_VERDICT_NOTES.get(fault.verdict, '')}. [fault={fault.name}]"


def _demonstration(kind: str, fault: Fault[Any]) -> str:
    target = f"emulator://{kind}?{urlencode({'fault': fault.name, **fault.needs})}"
    if fault.caught_by.startswith(_FUZZ):
        return command_line(["gridproof", "fuzz", target])
    selection = " or ".join(filter(None, [fault.caught_by, fault.provoked_by]))
    return command_line(["gridproof", "run", target, "-k", selection])


def _wrapped(text: str, first: str = "  ") -> list[str]:
    width = min(shutil.get_terminal_size().columns - 1, _WIDEST)
    indent = " " * len(first)
    return textwrap.wrap(
        text, width, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _bullets(items: Iterable[str]) -> list[str]:
    return [line for item in items for line in _wrapped(item, "  - ")]
