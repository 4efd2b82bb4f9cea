"""Every check can fail: each has a planted fault, and catches it."""

import pytest

from gridproof.checks import packaged_checks
from gridproof.cli.catalogue_page import planted_faults
from support.cli import gridproof
from support.faults import run_of

FAULTS = planted_faults()
# One run tests many emulators, since starting Python costs more than catching most faults.
BATCHES = [FAULTS[start : start + 24] for start in range(0, len(FAULTS), 24)]


def test_every_check_has_a_planted_fault():
    assert {fault.caught_by for _, fault in FAULTS} == {check.id for check in packaged_checks()}


@pytest.mark.slow
@pytest.mark.parametrize("batch", BATCHES, ids=lambda batch: f"from-{batch[0][1].name}")
def test_each_fault_is_caught_by_its_check(batch, tmp_path):
    arguments, faults = run_of(batch)
    run = gridproof(*arguments, out=tmp_path)
    results = {name: run.result(fault.caught_by, name) for name, fault in faults.items()}
    missed = {name: (r["verdict"], r["summary"]) for name, r in results.items() if r["verdict"] != faults[name].verdict}
    assert missed == {}
