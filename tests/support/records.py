"""Small result records for the tests of the report writers."""

from datetime import UTC, datetime

from gridproof.core.record import Device, Exchange, Margin, Plot, Report, Result, Series, overall_verdict

HOSTILE = (
    "</style></svg><script>document.title='ran'</script><img src=x>]]>&amp;{{7*7}}[bold]$\\bad{$:smile:"
    + bytes(range(256)).decode("latin-1")
    + "\udc80\ud800\uffff\u202e\u2028電"
)


def make_result(verdict="pass", **fields):
    defaults = {
        "id": f"fmt.frame.{verdict}",
        "device": "bench",
        "clause": "Std 6.2",
        "summary": f"seen {verdict}",
        "expected": "what is required",
    }
    return Result(verdict=verdict, **defaults | fields)


def make_plot(y, limit=1.0):
    series = Series(label="A", x=list(range(len(y))), y=y)
    return Plot(title="Error", x_label="Hz", y_label="%", series=[series], limit=limit)


def make_report(*results, **fields):
    defaults = {
        "gridproof_version": "1.2.3",
        "started": datetime(2025, 3, 4, 5, 6, 7, tzinfo=UTC),
        "duration_s": 1.5,
        "verdict": overall_verdict(list(results), cut_short="incomplete_because" in fields),
        "devices": [Device(name="bench", target="tcp://127.0.0.1:4712")],
    }
    return Report(results=list(results), **defaults | fields)


def report_full_of(text):
    """Two devices and three verdicts, with `text` in every string field."""
    series = Series(label=text, x=[1, 2], y=[0.5, None])
    fields = dict.fromkeys(("id", "device", "clause", "summary", "expected", "rerun"), text) | {
        "details": [text],
        "margins": [Margin(quantity=text, unit=text, worst=2, limit=1, where=text)],
        "exchanges": [Exchange(direction="received", label=text, hex=text, size=9999)],
    }
    plot = Plot(title=text, x_label=text, y_label=text, series=[series], limit=1)
    tables = {name: {text: text} for name in ("identity", "scope", "conclusions")}
    return make_report(
        make_result("fail", plots=[plot], **fields),
        make_result("warn", **fields),
        make_result("not-measured", **fields),
        devices=[
            Device(name=name, target=text, emulated=True, not_selected=[text], **tables) for name in (text, f"{text}2")
        ],
        gridproof_version=text,
        incomplete_because=[text],
    )
