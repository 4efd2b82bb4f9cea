from xml.etree import ElementTree

import pytest

from gridproof.core.record import Verdict
from gridproof.core.text import printable
from gridproof.report.junit import render_junit
from support.records import HOSTILE, make_report, make_result, report_full_of


def parsed(report):
    return ElementTree.fromstring("".join(render_junit(report)).encode("utf-8"))


@pytest.mark.parametrize(
    ("verdict", "leaves_incomplete", "children"),
    [
        ("pass", False, []),
        ("fail", False, ["failure"]),
        ("fail", True, ["failure"]),
        ("error", True, ["error"]),
        ("warn", False, ["system-out"]),
        ("not-measured", False, ["skipped"]),
        ("not-measured", True, ["error"]),
        ("not-applicable", False, ["skipped"]),
    ],
)
def test_each_verdict_has_its_element(verdict, leaves_incomplete, children):
    case = parsed(make_report(make_result(verdict, leaves_incomplete=leaves_incomplete))).find("*/testcase")
    assert [child.tag for child in case] == children
    assert all(f"Observed: seen {verdict}" in child.text for child in case)


def test_a_suite_a_device_with_its_counts():
    root = parsed(make_report(*map(make_result, Verdict), make_result("fail", device="unlisted")))
    counts = [[each.get(key) for key in ("tests", "failures", "errors", "skipped")] for each in (root, *root)]
    assert [suite.get("name") for suite in root] == ["bench", "unlisted"]
    assert counts == [["7", "2", "1", "2"], ["6", "1", "1", "2"], ["1", "1", "0", "0"]]


@pytest.mark.parametrize(
    "report",
    [
        make_report(make_result("pass"), incomplete_because=["Interrupted."]),
        make_report(make_result("not-applicable")),
        make_report(devices=[]),
    ],
    ids=["cut short", "nothing judged", "no device"],
)
def test_an_incomplete_run_is_never_green(report):
    root = parsed(report)
    assert root.get("errors") == "1"
    assert root.find("*/testcase/error").text == (report.incomplete_because or [None])[0]


def test_device_text_stays_text():
    root = parsed(report_full_of(HOSTILE))
    assert root.find("*/testcase").get("name") == printable(HOSTILE)
    assert root.find(".//script") is None
