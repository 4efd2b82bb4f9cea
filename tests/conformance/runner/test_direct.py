"""`gridproof check` runs without pytest, and must give what pytest gives."""

import hashlib
import sys

import pytest

from gridproof.checks import check_functions
from gridproof.registry import REGISTRY
from gridproof_vectors.c37118.examples import annex_d
from support.cli import gridproof
from support.shared_data import shared_file

CFG = "S,R,1999\r\n1,1A,0D\r\n1,V,,,V,1,0,0,-9,9,1,1,P\r\n60\r\n1\r\n1000,3\r\n{0}\r\n{0}\r\nASCII\r\n1\r\n"
ROWS = "1,0,1\r\n2,1000,2\r\n3,2000,3\r\n\x1a"


def record(path, rows=ROWS):
    path.with_suffix(".dat").write_bytes(rows.encode())
    path.write_bytes(CFG.format("01/02/2020,03:04:05.000000").encode())
    return path


def comparable(report):
    results = [{**each, "duration_s": 0} for each in report["results"]]
    return {**report, "started": "", "duration_s": 0, "results": results}


@pytest.mark.parametrize(
    "keywords", ["", "(CRC or cfg.) and not (line-ending or IDCODE) or test_generator and passive"]
)
def test_results_are_those_of_pytest(keywords, tmp_path):
    files = [shared_file("comtrade/dparrini"), *shared_file("c37118").glob("*.pcap")]
    for code in ("wwvb", "irigb"):
        files.append(tmp_path / f"{code}.txt")
        assert gridproof("generate", code, files[-1], "--start", "2024-01-01T00:00:00").status == 0
    direct = gridproof("check", *files, "-k", keywords, out=tmp_path / "direct")
    arguments = ["--pyargs", "gridproof.checks", *(f"--file={path}" for path in files), "-k", keywords]
    usual = gridproof(*arguments, out=tmp_path / "pytest", program=[sys.executable, "-m", "pytest"], cwd=tmp_path)
    assert (direct.status, comparable(direct.report)) == (usual.status, comparable(usual.report))
    assert {each.partition(".")[0] for each in direct.ids("pass")} == {"c37118", "comtrade", "irigb", "wwvb"}


@pytest.mark.parametrize("fixture", sorted({name for each in REGISTRY.file_formats.values() for name in each.fixtures}))
def test_no_check_is_lost_by_importing_fewer_modules(fixture):
    def using(tests):
        return [each.check.id for each in tests if fixture in each.fixtures]

    assert using(check_functions([fixture])) == using(check_functions()) != []


def test_the_headline_and_the_flag_tell_form_from_data(tmp_path):
    form, data = record(tmp_path / "form.cfg", ROWS[:-1]), record(tmp_path / "data.cfg", ROWS.replace(",2\r", ",x\r"))
    strict, lenient = (gridproof("check", form, *flags, out=tmp_path / "a") for flags in ([], ["--fail-on", "data"]))
    assert (strict.status, lenient.status, lenient.report["verdict"]) == (1, 0, "fails")
    assert "Verdict: FAILS IN FORM ONLY" in lenient.stdout
    both = gridproof("check", form, data, "--fail-on", "data", out=tmp_path / "b")
    assert (both.status, both.report["headline"]) == (1, "fails, with faults that change the data in 1 of 2")


def test_the_flag_excuses_no_failure_of_another_format(tmp_path):
    log = bytearray(annex_d("config").data + annex_d("data").data * 2)
    log[-1] ^= 1
    (tmp_path / "log.bin").write_bytes(log)
    assert gridproof("check", tmp_path / "log.bin", "--fail-on", "data", out=tmp_path).status == 1


def test_the_report_has_the_digest_of_each_file(tmp_path):
    run = gridproof("check", record(tmp_path / "r.cfg"), out=tmp_path / "out")
    expected = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in tmp_path.glob("r.*")}
    assert (run.status, run.report["devices"][0]["sha256"]) == (0, expected)
    assert all(digest in (run.out / "report.html").read_text("utf-8") for digest in expected.values())


@pytest.mark.parametrize("keywords", ["a and", "(a", "a b", "a )"])
def test_a_broken_expression_is_explained(keywords, tmp_path):
    run = gridproof("check", record(tmp_path / "r.cfg"), "-k", keywords, out=tmp_path / "out")
    assert (run.status, "expected" in run.stderr) == (2, True)
