import re
from html.parser import HTMLParser

import pytest

from gridproof.core.record import Device, Exchange, Margin, Verdict
from gridproof.core.text import printable
from gridproof.report.files import write_reports
from gridproof.report.page import render_html
from support.browser import loaded_dom
from support.records import HOSTILE, make_plot, make_report, make_result, report_full_of


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.pieces = [], [], []
        self.feed(html[html.index("<body") :])
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.pieces.append(data)


def text_of(*results, **fields):
    return Page(render_html(make_report(*results, **fields))).text


def test_parts_come_in_the_order_a_reader_needs():
    facts = {"conclusions": {"Level": "0"}, "identity": {"Station": "A"}, "scope": {"Edition": "2005"}}
    other = Device(name="b", target="", not_selected=["a.b.c"])
    devices = [Device(name="bench", target="", not_selected=["a.b.c"], **facts), other]
    margin = Margin(quantity="TVE", unit="%", worst=0.25, limit=1, where="55 Hz")
    measured = make_result(id="fmt.accuracy.x", margins=[margin], plots=[make_plot([0.25])], rerun="again")
    text = text_of(*map(make_result, Verdict), measured, devices=devices, incomplete_because=["Link lost."])
    landmarks = [
        "Fails 1 check not measured, 1 check not selected",
        "Link lost.",
        "Not measured: fmt.frame.not-measured",
        *("seen fail", "seen error", "seen warn", "Checks by device"),
        *("Level 0", "Station A", "Edition 2005", "seen not-measured", "Not selected a.b.c"),
        *("TVE 0.25 % 1 % 0.75 % 55 Hz", "limit 1", "Every check", "accuracy 1 pass", "Rerun: again"),
    ]
    assert re.search(".*".join(map(re.escape, landmarks)), text)
    assert "certif" not in text.lower()


@pytest.mark.parametrize("emulated", [True, False])
def test_an_emulator_is_called_one(emulated):
    text = text_of(make_result(), devices=[Device(name="bench", target="", emulated=emulated)])
    assert ("bench is an emulator" in text) == ("emulator" in text) == emulated


def test_a_run_with_no_results_is_incomplete():
    assert "Incomplete bench no results" in text_of()


@pytest.mark.parametrize(("worst", "row"), [(1.00001, "1.00001 % 1 % -1e-05 %"), (None, "no finite value 1 % none")])
def test_a_value_over_its_limit_never_reads_as_within_it(worst, row):
    margin = Margin(quantity="TVE", unit="%", worst=worst, limit=1, where="")
    assert row in text_of(make_result("fail", margins=[margin]))


def test_bytes_are_grouped_and_say_when_cut_short():
    whole = Exchange(direction="sent", label="ask", hex="aa41001200", size=5, at_s=0)
    cut = Exchange(direction="received", label="answer", hex="aa31", size=454)
    text = text_of(make_result(exchanges=[whole, cut]))
    assert "0.000 s sent ask aa41 0012 00 received answer aa31 cut short: the first 2 of 454 bytes" in text


def test_ids_are_unique_and_every_link_stays_in_the_page():
    plots = [make_plot([0.5])] * 2
    page = Page(render_html(make_report(make_result("fail", plots=plots), make_result(plots=plots[:1]))))
    ids = [f"#{value}" for name, value in page.attributes if name == "id"]
    links = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links
    assert links <= set(ids)


def test_device_text_adds_no_element_and_no_control_character():
    html = render_html(report_full_of(HOSTILE))
    assert html.replace("\n", "").isprintable()
    assert "<script" not in html
    assert not {"script", "img"} & set(Page(html).tags)


def test_chromium_shows_device_text_as_text(tmp_path):
    write_reports(report_full_of(HOSTILE), tmp_path)
    dom = loaded_dom(tmp_path / "report.html", tmp_path)
    page = Page(dom)
    assert "<title>Fails: " in dom
    assert printable(HOSTILE) in page.pieces
    assert [page.tags.count(tag) for tag in ("svg", "details", "footer", "script", "img")] == [1, 3, 1, 0, 0]
