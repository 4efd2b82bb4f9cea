import io
from pathlib import Path

from rich.console import Console

from gridproof.core.record import Device, Verdict
from gridproof.core.text import printable
from gridproof.report.terminal import Verbosity, print_result, print_summary
from support.records import HOSTILE, make_report, make_result, report_full_of


def shown(printer, *arguments, terminal=False):
    stream = io.StringIO()
    colours = "standard" if terminal else "auto"
    printer(Console(file=stream, width=40, force_terminal=terminal, color_system=colours), *arguments)
    return stream.getvalue()


def test_progress_is_one_line_and_coloured_only_on_a_terminal():
    arguments = (print_result, make_result("fail"), 7, 120)
    assert shown(*arguments) == "[  7/120] fail           fmt.frame.fail  bench\n"
    assert "\x1b[" in shown(*arguments, terminal=True)


def test_summary():
    device = Device(name="bench", target="", emulated=True, conclusions={"Level": "0"}, not_selected=["a.b"])
    results = map(make_result, reversed(Verdict))
    report = make_report(*results, devices=[device], incomplete_because=["Interrupted."])
    assert [line for line in shown(print_summary, report, Path("out")).splitlines() if line] == [
        "FAIL  fmt.frame.fail (Std 6.2): seen fail",
        "ERROR fmt.frame.error (Std 6.2): seen error",
        "WARN  fmt.frame.warn (Std 6.2): seen warn",
        "Not measured (fmt.frame.not-measured): seen not-measured",
        "bench (emulator): 1 fail, 1 error, 1 warn, 1 not measured, 1 pass, 1 not applicable, 1 not selected",
        "  Level: 0",
        "Verdict: FAILS (1 check not measured, 1 check not selected)",
        "  Incomplete: Interrupted.",
        f"Report: {Path('out', 'report.html')}",
    ]


def test_very_many_unmeasured_checks_are_abbreviated_but_counted():
    results = [make_result("not-measured", id=f"a.b.{n}", summary=f"reason {max(n, 89)}") for n in range(100)]
    text = shown(print_summary, make_report(*results), Path("out"))
    assert "Not measured (90 checks): reason 89" in text
    assert "other reasons: 3 more" in text
    assert "100 checks not measured" in text


def test_device_text_stays_text():
    report = report_full_of(HOSTILE)
    for text in (shown(print_summary, report, Path("out")), shown(print_result, report.results[0], 1, 1)):
        assert text.replace("\n", "").isprintable()
        assert printable(HOSTILE) in text


def test_a_flood_of_warnings_is_cut_short_and_hides_no_failure():
    report = make_report(*(make_result("warn", device=f"d{n}") for n in range(99)), make_result("fail", device="z"))
    normal, verbose, quiet = (shown(print_summary, report, Path("out"), Verbosity(level)) for level in (0, 1, -1))
    assert "seen fail" in normal and "and 60 more (60 warn)" in normal
    assert [text.count("seen warn") for text in (normal, verbose, quiet)] == [39, 99, 0]
    assert [line[:4] for line in quiet.splitlines() if line] == ["z", "FAIL", "Verd", "Repo"]
