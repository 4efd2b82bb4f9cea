"""junit.xml: a suite a device, for CI systems. It is written as text, since a tree of a large run is slow to build."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from html import escape

from gridproof.core.record import Overall, Report, Result, Verdict
from gridproof.core.text import printable
from gridproof.report import digest

_OUTCOME_TAGS = {
    Verdict.FAIL: "failure",
    Verdict.ERROR: "error",
    Verdict.NOT_MEASURED: "skipped",
    Verdict.NOT_APPLICABLE: "skipped",
}


def render_junit(report: Report) -> Iterator[str]:
    incomplete = report.verdict is Overall.INCOMPLETE or bool(report.incomplete_because)
    tags = [*map(_tag_of, report.results), *(["error"] if incomplete else [])]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<testsuites name="gridproof" time="{report.duration_s:.3f}" {_counts(tags)}>\n'
    for section in digest.sections(report):
        yield from _device_suite(report, section)
    if incomplete:
        yield _incomplete_suite(report)
    yield "</testsuites>\n"


def _device_suite(report: Report, section: digest.Section) -> Iterator[str]:
    device, results = section.device, section.results
    started, seconds = report.started.isoformat(timespec="seconds"), sum(result.duration_s for result in results)
    counts = _counts([_tag_of(result) for result in results])
    yield f'  <testsuite name="{_text(device.name)}" timestamp="{started}" time="{seconds:.3f}" {counts}>\n'
    yield "    <properties>\n"
    facts = [("target", device.target), ("emulated", str(device.emulated).lower())]
    for name, value in (*facts, *device.conclusions.items()):
        yield f'      <property name="{_text(name)}" value="{_text(value)}" />\n'
    yield "    </properties>\n"
    yield from map(_case, results)
    yield "  </testsuite>\n"


def _tag_of(result: Result) -> str:
    if result.leaves_incomplete and result.verdict is not Verdict.FAIL:
        return "error"
    return _OUTCOME_TAGS.get(result.verdict, "")


def _case(result: Result) -> str:
    case = f'    <testcase classname="{_text(result.device)}" name="{_text(result.id)}" time="{result.duration_s:.3f}"'
    if tag := _tag_of(result):
        message = _text(f"{digest.verdict_words(result.verdict)}: {result.summary}")
        inner = f'<{tag} message="{message}" type="{result.verdict}">{_evidence(result)}</{tag}>'
    elif result.verdict is Verdict.WARN:
        inner = f"<system-out>Warning\n{_evidence(result)}</system-out>"
    else:
        return f"{case} />\n"
    return f"{case}>\n      {inner}\n    </testcase>\n"


def _evidence(result: Result) -> str:
    lines = [f"Clause: {result.clause}", f"Expected: {result.expected}", f"Observed: {result.summary}"]
    lines += [line for text in result.details for line in text.split("\n")]
    if result.rerun:
        lines.append(f"Rerun: {result.rerun}")
    return "\n".join(map(_text, lines))


def _incomplete_suite(report: Report) -> str:
    """A run that was cut short may hold nothing but passes, so the run itself is a case that errs."""
    reasons = [_text(reason) for reason in report.incomplete_because]
    message, lines = " ".join(["The run is incomplete.", *reasons]), "\n".join(reasons)
    return (
        f'  <testsuite name="gridproof" time="0" {_counts(["error"])}>\n'
        '    <testcase classname="gridproof" name="run-complete" time="0">\n'
        f'      <error message="{message}" type="incomplete">{lines}</error>\n'
        "    </testcase>\n  </testsuite>\n"
    )


def _counts(tags: list[str]) -> str:
    count = Counter(tags)
    return f'tests="{len(tags)}" failures="{count["failure"]}" errors="{count["error"]}" skipped="{count["skipped"]}"'


@lru_cache(maxsize=1024)
def _text(text: str) -> str:
    return escape(printable(text))
