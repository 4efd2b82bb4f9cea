"""Every check can fail: each has a planted fault, catches it, and shows what was at fault."""

import pytest

from gridproof.checks import packaged_checks
from gridproof.cli.catalogue_page import planted_faults
from support.cli import gridproof
from support.evidence import flaws_of_evidence
from support.faults import run_of

FAULTS = planted_faults()
# One run tests many emulators, since starting Python costs more than catching most faults.
BATCHES = [FAULTS[start : start + 24] for start in range(0, len(FAULTS), 24)]
# The likely cause of each fault that has one, and its size. No other fault may be given any.
CAUSES = {
    "clock-30us-late": ("time-offset", "30 µs late"),
    "clock-2s-behind": ("time-offset", "2 s late"),
    "uncompensated-group-delay": ("time-offset", "50 ms early"),
    "angles-1-degree-out": ("time-offset", "46.3 µs late"),
    "tags-two-cycles-late": ("time-offset", "33.3 ms early"),
    "tags-a-cycle-late": ("time-offset", "16.7 ms"),
    "gain-2-percent-high": ("ratio-error", "2 % too high"),
    "reads-high-on-the-grid": ("ratio-error", "2 % too high"),
    "wrong-ratio": ("ratio-error", "73.2 % too high"),
    "angle-sign": ("angle-sign", "wrong sign"),
    "phases-swapped": ("swapped-phases", "phases B and C"),
    "peak-for-rms": ("peak-for-rms", "41.4 %"),
    "fixed-filter": ("fixed-filter", "at 5 Hz from nominal"),
}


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
    for device in run.report["devices"]:
        fault = faults[device["name"]]
        name, size = CAUSES.get(fault.name, ("", ""))
        assert [cause["name"] for cause in device["causes"]] == ([name] if name else []), fault.name
        for cause in device["causes"]:
            assert size in cause["summary"] and fault.caught_by in cause["explains"], (fault.name, cause)
    assert {name: flaws for name, result in results.items() if (flaws := list(flaws_of_evidence(result)))} == {}
