import re
from html.parser import HTMLParser

import pytest

from gridproof.core.record import Cause, DecodedField, Device, Exchange, Margin, Verdict
from gridproof.core.text import printable
from gridproof.report.files import write_reports
from gridproof.report.page import render_html
from support.browser import loaded_dom, printed_pages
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


def html_of(report):
    return "".join(render_html(report))


def text_of(*results, **fields):
    return Page(html_of(make_report(*results, **fields))).text


def test_parts_come_in_the_order_a_reader_needs():
    facts = {"conclusions": {"Level reached": "0"}, "identity": {"Station": "A"}, "scope": {"Edition": "2005"}}
    facts["causes"] = [Cause(name="late", summary="a late clock", advice="Fix it.", explains=["fmt.frame.fail"])]
    other = Device(name="b", target="", not_selected=["a.b.c"])
    devices = [Device(name="bench", target="", not_selected=["a.b.c"], **facts), other]
    margin = Margin(quantity="TVE", unit="%", worst=0.25, limit=1, where="55 Hz")
    measured = make_result(id="fmt.accuracy.x", margins=[margin], plots=[make_plot([0.25])], rerun="again")
    text = text_of(*map(make_result, Verdict), measured, devices=devices, incomplete_because=["Link lost."])
    landmarks = [
        "Fails 1 check not measured, 1 check not selected",
        *("Level reached: 0", "Link lost.", "Not measured: fmt.frame.not-measured", "Contents"),
        *("Likely causes", "A late clock. Fix it. Explains fmt.frame.fail"),
        *("seen fail", "seen error", "seen warn", "Checks by device"),
        *("Station A", "Edition 2005", "seen not-measured", "1 check not selected a.b.c"),
        *("TVE 0.25 % 1 % 0.75 % 55 Hz", "limit 1", "Every check", "accuracy 1 pass", "Rerun: again"),
        *("decision rule", "guard band", "Sign-off", "End of report GP-20250304-"),
    ]
    assert re.search(".*".join(map(re.escape, landmarks)), text)
    assert "certif" not in text.lower()


@pytest.mark.parametrize("emulated", [True, False])
def test_an_emulator_is_called_one(emulated):
    text = text_of(make_result(), devices=[Device(name="bench", target="", emulated=emulated)])
    assert ("bench is an emulator" in text) == ("emulator" in text) == emulated


def test_a_run_with_no_results_is_incomplete():
    assert "Incomplete bench no results" in text_of()


@pytest.mark.parametrize(
    ("worst", "row"),
    [(2.22e-14, "0 % 1 % 1 %"), (1.00001, "1.00001 % 1 % -0.00001 %"), (None, "no finite value 1 % none")],
)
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
    page = Page(html_of(make_report(make_result("fail", plots=plots), make_result(plots=plots[:1]))))
    ids = [f"#{value}" for name, value in page.attributes if name == "id"]
    links = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links
    assert links <= set(ids)


def test_device_text_adds_no_element_and_no_control_character():
    html = html_of(report_full_of(HOSTILE))
    assert html.replace("\n", "").isprintable()
    assert "<script" not in html
    assert not {"script", "img"} & set(Page(html).tags)


def test_chromium_shows_device_text_as_text(tmp_path):
    write_reports(report_full_of(HOSTILE), tmp_path)
    dom = loaded_dom(tmp_path / "report.html", tmp_path)
    page = Page(dom)
    assert "<title>Fails: " in dom
    assert printable(HOSTILE) in page.pieces
    assert [page.tags.count(tag) for tag in ("svg", "footer", "script", "img")] == [1, 1, 0, 0]


def test_fields_stand_beside_their_bytes():
    field = DecodedField(name="FRAMESIZE", offset=2, size=2, hex="0012", value="18", at_fault=True)
    frame = Exchange(direction="sent", label="ask", hex="aa41001200", size=5, fields=[field])
    assert "aa41 0012 00 FRAMESIZE 0012 18" in text_of(make_result("fail", exchanges=[frame]))


def test_a_plot_is_marked_by_its_own_limit():
    plots = [make_plot([0.5]), make_plot([1.5]), make_plot([None]), make_plot([9], limit=None)]
    text = text_of(make_result("fail", plots=plots))
    assert re.findall(r"Error (\w+) its limit", text) == ["within", "over", "over"]


def test_failures_are_grouped_by_device_with_faults_of_form_apart():
    results = [
        make_result("fail", device="a.cfg", summary="LF", form_only=True),
        make_result("fail", device="b.cfg", summary="CR", form_only=True),
        make_result("fail", device="a.cfg", summary="cut", changes_data=True),
    ]
    order = "a.cfg Faults that change the data .* cut .* Faults of form.* LF .* b.cfg Faults of form.* CR "
    assert re.search(order, text_of(*results, devices=[]))


def test_a_large_report_lists_every_device_and_details_only_the_worst():
    results = [make_result("warn", device=f"d{n}", summary=f"doubt {n}.") for n in range(200)]
    results += [make_result("pass", device="sound"), make_result("fail", device="last", summary="broken")]
    text = text_of(*results, devices=[])
    assert re.search("202 devices, of which 1 fail.* last 1 fail .*broken d0 1 warn .*doubt 199. sound 1 pass", text)
    assert text.count("Observed") == 50
    assert "Observed broken" in text


def test_every_printed_page_names_the_report_and_the_device(tmp_path):
    record = {"report_number": 'R-"7"</style>', "serial_number": "SN<41>", "operator": "Operator 1"}
    results = [make_result("fail", id=f"a.b.c{n}") for n in range(40)]
    results += [make_result("pass", id=f"a.b.held{n}", summary="folded away") for n in range(200)]
    write_reports(make_report(*results, devices=[Device(name="bench", target="", record=record)]), tmp_path)
    pages = printed_pages(tmp_path / "report.html", tmp_path)
    assert 2 <= len(pages) <= 4
    assert all('Report R-"7"</style>' in page and "bench, serial number SN<41>" in page for page in pages)
    assert "held199" in "".join(pages) and "folded away" not in "".join(pages)
    assert re.search("Tested by.*Operator 1.*End of report", pages[-1], re.DOTALL)


def test_a_large_report_says_once_what_was_left_out():
    devices = [Device(name=f"d{n}", target="a.pcap", conclusions={"Packets not read": "3 ARP"}) for n in range(30)]
    devices.append(Device(name="rest", target="in", scope={"Skipped: notes.txt": "of no known format"}))
    text = text_of(*(make_result(device=each.name) for each in devices), devices=devices)
    assert (text.count("a.pcap: Packets not read: 3 ARP"), text.count("in: Skipped: notes.txt")) == (1, 1)
