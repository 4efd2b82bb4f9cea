"""junit.xml: a suite a device, for CI systems."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gridproof.core.record import Device, Overall, Report, Result, Verdict
from gridproof.report.digest import displayable, verdict_words

_OUTCOME_TAGS = {
    Verdict.FAIL: "failure",
    Verdict.ERROR: "error",
    Verdict.NOT_MEASURED: "skipped",
    Verdict.NOT_APPLICABLE: "skipped",
}


def render_junit(report: Report) -> str:
    report = displayable(report)
    root = Element("testsuites", name="gridproof", time=f"{report.duration_s:.3f}")
    root.extend([_device_suite(report, device) for device in report.devices])
    if report.verdict is Overall.INCOMPLETE or report.incomplete_because:
        root.append(_incomplete_suite(report))
    for element in (root, *root):
        _set_counts(element)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _device_suite(report: Report, device: Device) -> Element:
    results = report.results_of(device)
    suite = Element(
        "testsuite",
        name=device.name,
        timestamp=report.started.isoformat(timespec="seconds"),
        time=f"{sum(result.duration_s for result in results):.3f}",
    )
    properties = SubElement(suite, "properties")
    facts = [("target", device.target), ("emulated", str(device.emulated).lower())]
    for name, value in (*facts, *device.conclusions.items()):
        SubElement(properties, "property", name=name, value=value)
    suite.extend([_case(result) for result in results])
    return suite


def _case(result: Result) -> Element:
    case = Element("testcase", classname=result.device, name=result.id, time=f"{result.duration_s:.3f}")
    tag = _OUTCOME_TAGS.get(result.verdict)
    if result.leaves_incomplete and tag != "failure":
        tag = "error"
    if tag:
        message = f"{verdict_words(result.verdict)}: {result.summary}"
        SubElement(case, tag, message=message, type=result.verdict.value).text = _evidence(result)
    elif result.verdict is Verdict.WARN:
        SubElement(case, "system-out").text = f"Warning\n{_evidence(result)}"
    return case


def _evidence(result: Result) -> str:
    lines = [f"Clause: {result.clause}", f"Expected: {result.expected}", f"Observed: {result.summary}"]
    lines += result.details
    if result.rerun:
        lines.append(f"Rerun: {result.rerun}")
    return "\n".join(lines)


def _incomplete_suite(report: Report) -> Element:
    """A run that was cut short may hold nothing but passes, so the run itself is a case that errs."""
    suite = Element("testsuite", name="gridproof", time="0")
    case = SubElement(suite, "testcase", classname="gridproof", name="run-complete", time="0")
    message = " ".join(["The run is incomplete.", *report.incomplete_because])
    SubElement(case, "error", message=message, type="incomplete").text = "\n".join(report.incomplete_because)
    return suite


def _set_counts(element: Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
