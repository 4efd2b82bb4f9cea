"""PyPI `comtrade`. Each failure is confirmed on files typed from the text, with no adapter."""

import math
import sys
from pathlib import Path

import pytest

from gridproof.errors import UsageError
from gridproof.library.comtrade import question_of
from gridproof.profile import load_target
from gridproof_vectors.comtrade.vectors import FORMAT
from support.cli import gridproof

EXAMPLES = Path(__file__).parents[3] / "examples"


def topics(run, *verdicts):
    return {each.removeprefix("comtrade.library.") for each in run.ids(*verdicts)}


def test_it_has_its_known_failures_and_no_others(tmp_path):
    target = f'exec:"{sys.executable}" comtrade_adapter.py'
    run = gridproof("run", target, "-k", "comtrade", out=tmp_path, cwd=EXAMPLES)
    assert topics(run, "fail", "error") == {"configuration", "missing", "malformed"}
    assert topics(run, "warn") == {"time", "quirks"}
    assert topics(run, "pass") == {"printed", "values", "files"}
    extents = {"configuration": "(1 of 63 cases)", "missing": "(7 of 31 cases; 3 symptoms", "malformed": "(4 of 32 "}
    for topic, extent in extents.items():
        assert extent in run.result(f"comtrade.library.{topic}")["summary"]


def loaded(revision, row):
    """One analog channel with a = 1 and b = 0, one status channel whose normal state is 1, and one sample."""
    head = ["S,D", "2,1A,1D", "1,V,,,V,1,0,0,0,99999", "1,T,1"]
    if revision > 1991:
        head = [f"S,D,{revision}", "2,1A,1D", "1,V,,,V,1,0,0,0,99999,1,1,P", "1,T,,,1"]
    stamp = f"01/01/{'95' if revision == 1991 else '1995'},00:00:00.000000"
    tail = {1991: [], 1999: ["1"], 2013: ["1", "0,0", "0,0"]}[revision]
    peer = pytest.importorskip("comtrade").Comtrade()
    peer.read("\r\n".join([*head, "60", "1", "1000,1", stamp, stamp, "ASCII", *tail, ""]), f"{row}\r\n\x1a")
    return peer


def test_it_loses_the_normal_state_of_1991():
    """C37.111-1991 6.2.3.3: the third field."""
    assert [loaded(each, "1,0,5,0").cfg.status_channels[0].y for each in (1991, 1999)] == [0, 1]


def test_it_takes_the_marker_of_1991_for_data():
    """C37.111-1991 6.3.4."""
    assert loaded(1991, "1,0,999999,0").analog[0][0] == 999999


def test_it_misses_the_marker_of_1999_after_a_space():
    """C37.111-1999 6.3; a reader must take a leading space."""
    assert math.isnan(loaded(1999, "1,0,99999,0").analog[0][0])
    assert loaded(1999, "1,0, 99999,0").analog[0][0] == 99999


def test_it_reads_2013_with_the_marker_of_1999():
    """C37.111-2013 8.4: a missing value is an empty field."""
    assert math.isnan(loaded(2013, "1,0,99999,0").analog[0][0])
    with pytest.raises(ValueError, match="could not convert"):
        loaded(2013, "1,0,,0")


def test_it_reads_one_column_as_two_channels():
    """C37.111-2013 8.4: a row has TT + 2 columns."""
    peer = loaded(2013, "1,0,1")
    assert (peer.analog[0][0], peer.status[0][0]) == (1, 1)


def test_the_fuzzer_is_never_stricter_than_the_fixed_cases():
    cases = [case for case in FORMAT.fixed_cases() if case.result != "valid"]
    assert [case.id for case in cases if question_of(case.op, case.files).result != "acceptable"] == []


def test_each_format_takes_its_own_edition(tmp_path):
    chosen = "c37118.library.cfg3 or comtrade.library.printed or comtrade.library.malformed"
    run = gridproof("run", "emulator://adapter", "--edition", "2005,1999", "-k", chosen, out=tmp_path)
    assert run.result("comtrade.library.printed")["summary"] == "no case is of the 1999 edition"
    assert run.result("comtrade.library.malformed")["summary"] == "held in all 8 cases"
    assert run.ids("pass") == {"comtrade.library.malformed"}


def test_two_editions_of_one_format_are_refused():
    with pytest.raises(UsageError, match=r"one edition of COMTRADE.*1999 and 2013"):
        load_target("emulator://adapter?edition=1999,2013")
