"""A failure shows its line or its sample, and cites the record's own revision."""

import struct

import pytest

from gridproof.checks import packaged_checks
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.comtrade.records.bench import RecordBench
from gridproof_reference.comtrade import rules

CFG = (
    "Zürich,R1,1999\r\n1,1A,0D\r\n1,VA,A,,V,1,0,0,-100,100,1,1,P\r\n50\r\n1\r\n1000,{count}\r\n"
    "01/01/2020,00:00:00.000000\r\n01/01/2020,00:00:00.000000\r\n{kind}\r\n1\r\n"
)


def bench_of(folder, data, count, kind="ASCII", encoding="cp1252"):
    (folder / "a.cfg").write_bytes(CFG.format(count=count, kind=kind).encode(encoding))
    (folder / "a.dat").write_bytes(data)
    return RecordBench("a", (folder / "a.cfg", folder / "a.dat"), None)


def failure(bench, rule):
    with pytest.raises(Concluded) as ended:
        bench.comtrade_record().require(rule, evidence := Evidence())
    return ended.value, evidence.exchanges(bench.dissect)


@pytest.mark.parametrize("end", ["\r\n", "\n", "\r", "\r\r\n"])
def test_a_line_far_into_the_data(end, tmp_path):
    rows = [f"{n},{1000 * (n - 1)},{777 if n == 9000 else 1}{end}" for n in range(1, 10_001)]
    ended, _ = failure(bench_of(tmp_path, "".join(rows).encode(), len(rows)), rules.DAT_VALUE_IN_RANGE)
    assert ended.details == [f"line 9000 of a.dat: {rows[8999]}"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
def test_text_that_is_not_ascii_is_named_as_such(encoding, tmp_path):
    ended, _ = failure(bench_of(tmp_path, b"1,0,1\r\n", 1, encoding=encoding), rules.TEXT_ENCODING)
    assert ended.summary.startswith("a.cfg, line 1: the text is not ASCII;")
    assert ended.details[0].endswith("Zürich,R1,1999\r\n")


def test_a_binary_sample_is_shown_by_field(tmp_path):
    rows = [struct.pack("<IIh", n, 1000 * (n - 1), 777 if n == 3 else 1) for n in range(1, 5)]
    ended, (shown,) = failure(bench_of(tmp_path, b"".join(rows), 4, "BINARY"), rules.DAT_VALUE_IN_RANGE)
    assert (ended.summary.startswith("a.dat, sample 3,"), shown.hex) == (True, rows[2].hex())
    assert [(each.name, each.value) for each in shown.fields if each.at_fault] == [("analog", "777")]


def test_a_record_of_1999_gets_its_own_clause_first(tmp_path):
    bench = bench_of(tmp_path, b"1,0,1\r\n", 1)
    bench.comtrade_record()
    (check,) = [each for each in packaged_checks() if each.id == rules.CFG_LINE_ENDING.id]
    assert bench.clause_of(check) == "C37.111-1999 5.3 (2013: 7.4.1)"
