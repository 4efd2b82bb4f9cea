"""Which COMTRADE cases bind a library, and the choice of edition."""

import pytest

from gridproof.core.errors import UsageError
from gridproof.formats.comtrade.library.cases import case_for
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from gridproof_vectors.comtrade.vectors import FORMAT
from support.cli import gridproof


def test_the_fuzzer_is_never_stricter_than_the_fixed_cases():
    cases = [case for case in FORMAT.fixed_cases() if case.result != "valid"]
    assert [case.id for case in cases if case_for(case.op, case.files).result != "acceptable"] == []


def test_each_format_takes_its_own_edition(tmp_path):
    chosen = "c37118.library.cfg3 or comtrade.library.printed or comtrade.library.malformed"
    run = gridproof("run", "emulator://adapter", "--edition", "2005,1999", "-k", chosen, out=tmp_path)
    assert run.result("comtrade.library.printed")["summary"] == "no case is of the 1999 edition"
    assert run.result("comtrade.library.malformed")["summary"] == "held in all 8 cases"
    assert run.ids("pass") == {"comtrade.library.malformed"}


def test_two_editions_of_one_format_are_refused():
    with pytest.raises(UsageError, match=r"one edition of COMTRADE.*1999 and 2013"):
        load_target(REGISTRY, "emulator://adapter?edition=1999,2013")
