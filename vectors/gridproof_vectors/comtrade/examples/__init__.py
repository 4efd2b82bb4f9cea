"""The samples that C37.111-2013 prints, each with its errata, and the cases made of them."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import (
    CFF,
    CFG,
    DAT,
    Edit,
    Files,
    RecordCase,
    analog,
    case,
    files_of,
    record,
    status,
)

_EXCERPT = "The first eight samples, with endsamp changed to match."
_FILLED = "All 885 samples. Those from 9 to 882 are not printed, and are zeros here."


def load(name: str) -> Json:
    found: Json = json.loads(files(__package__).joinpath(f"{name}.json").read_text(encoding="utf-8"))
    return found


def text_of(lines: list[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode()


def _as_printed(printed_files: Files) -> Edit:
    return lambda _: printed_files


def _columns(rows: list[str]) -> list[list[int]]:
    return [list(column) for column in zip(*(map(int, row.split(",")) for row in rows), strict=True)]


def _record_of_annex_c(rows: list[str]) -> Json:
    _, timestamps, *columns = _columns(rows)
    volts = {"a": 0.14462, "primary": 2000}
    amps = {"uu": "A", "a": 11.5093049423, "primary": 1200, "secondary": 5}
    kinds = {"Va-g": volts | {"uu": "kV"}, "Vc-g": volts | {"uu": "kV"}, "Vb-g": volts | {"uu": "KV"}}
    analogs = [
        analog(column, ch_id=f"Popular {name}", ph="", ccbm="", min=-2048, max=2047, **kinds.get(name, amps))
        for name, column in zip((*kinds, "Ia", "Ib", "Ic"), columns[:6], strict=True)
    ]
    names = ("Va", "Vb", "Vc", "Ia", "Ib", "Ic")
    statuses = [status(column, ch_id=f"{name} over") for name, column in zip(names, columns[6:], strict=True)]
    # fmt: off
    return record(2013, station_name="Condie", rec_dev_id="518", rates=[[6000, len(rows)]], timestamps=timestamps,
                  start="2011-01-11T17:38:26.663700000", trigger="2011-01-11T17:38:26.687500000",
                  local_code="-5h30", tmq_code=11, leapsec=3, analogs=analogs, statuses=statuses)
    # fmt: on


def _annex_c() -> Iterator[RecordCase]:
    sample = load("annex_c")
    made = _record_of_annex_c(sample["ascii"][:8])
    cfg = text_of(sample["cfg"]).replace(b",885", b",8")
    rows = text_of(sample["ascii"][:8]) + b"\x1a"
    yield case("printed/annex-c-ascii", made, _as_printed({CFG: cfg, DAT: rows}), comment=_EXCERPT)
    for name, fifth, timestamp in (
        ("annex-c-binary", sample["binary"][4], 668),
        ("figure-2", load("figure_2")["binary"], 667),
    ):
        dat = bytes.fromhex("".join([*sample["binary"][:4], fifth, *sample["binary"][5:8]]))
        binary = made | {"ft": "BINARY", "timestamps": [0, 167, 334, 501, timestamp, 835, 1002, 1169]}
        printed_files = _as_printed({CFG: cfg.replace(b"ASCII", b"BINARY"), DAT: dat})
        yield case(f"printed/{name}", binary, printed_files, comment=_EXCERPT)


def _whole_annex_c() -> Iterator[RecordCase]:
    sample = load("annex_c")
    zeros = [f"{n},{round((n - 1) * 1e6 / 6000)}" + ",0" * 12 for n in range(9, 883)]
    rows = [*sample["ascii"][:8], *zeros, *sample["ascii"][8:]]
    made, cfg = _record_of_annex_c(rows), text_of(sample["cfg"])
    printed_files = _as_printed({CFG: cfg, DAT: text_of(rows) + b"\x1a"})
    yield case("printed/annex-c-ascii-whole", made, printed_files, comment=_FILLED)

    printed_rows = [bytes.fromhex(row) for row in sample["binary"]]
    stamps = [int.from_bytes(row[4:8], "little") for row in printed_rows]
    binary = made | {"ft": "BINARY", "timestamps": [*stamps[:8], *made["timestamps"][8:-3], *stamps[8:]]}
    size = len(printed_rows[0])
    dat = b"".join([*printed_rows[:8], files_of(binary)[DAT][8 * size : -3 * size], *printed_rows[8:]])
    printed_files = _as_printed({CFG: cfg.replace(b"ASCII", b"BINARY"), DAT: dat})
    comment = " ".join([_FILLED, *sample["errata"][:2], "So no times are expected."])
    whole = case("printed/annex-c-binary-whole", binary, printed_files, "acceptable", "dat.sample-number", comment)
    untimed = {name: value for name, value in binary.items() if name not in ("times_s", "rates")}
    yield replace(whole, expected={"record": untimed})


def _annex_e() -> RecordCase:
    sample = load("annex_e")
    factors = {name: sample[name] for name in ("a", "b", "primary", "secondary")}
    made = record(2013, rows=3, analogs=[analog(sample["stored"], min=952, max=5048, **factors)])
    made["analogs"][0]["values"] = sample["volts"]
    return case("printed/annex-e", made, comment="The printed factors and values, in a plain record.")


def _annex_f() -> RecordCase:
    sample = load("annex_f")
    _, timestamps, *columns = _columns(sample["ascii"])
    common = {"ph": "", "ccbm": "Line123", "uu": "A", "a": 0.1138916015625, "b": 0.05694580078125}
    analogs = [
        analog(column, ch_id=name, min=-32768, primary=933, ps="S", **common)
        for name, column in zip(("IA", "IB", "IC", "3I0"), columns[:4], strict=True)
    ]
    statuses = [status(bits, ch_id=f"51{name}", ccbm="Line123") for name, bits in zip("ABCN", columns[4:], strict=True)]
    # fmt: off
    made = record(2013, station_name="SMARTSTATION", rec_dev_id="IED123", rates=[[1200, 40]], timestamps=timestamps,
                  start="2011-01-12T05:55:30.750110000", trigger="2011-01-12T05:55:30.782610000",
                  time_code="-5h30", local_code="-5h30", tmq_code=11, leapsec=3, analogs=analogs, statuses=statuses)
    # fmt: on
    sections = {"CFG": sample["cfg"], "INF": [""], "HDR": [""], "DAT ASCII": sample["ascii"]}
    cff = b"".join(text_of([f"--- file type: {name} ---", *lines]) for name, lines in sections.items())
    return case(
        "printed/annex-f", made, _as_printed({CFF: cff}), "acceptable", "cfg.stamp-format", " ".join(sample["errata"])
    )


def printed(revision: int) -> Iterator[RecordCase]:
    if revision == 2013:
        yield from (*_annex_c(), *_whole_annex_c(), _annex_e(), _annex_f())
