import cmath
import functools
import math
import sys

import pytest

from gridproof.accuracy import assert_accurate
from gridproof_reference.c37118.fields import REQUIRED_RATES
from gridproof_reference.phasor.class_estimators import M_CLASS, P_CLASS
from gridproof_reference.phasor.estimators import TrackingEstimator, reports_of
from support.cli import gridproof
from support.project import ROOT

EXAMPLE = ROOT / "examples/estimator_adapter.py"
AT_30 = ["--nominal", 60, "--rate", 30]


def changed(change, estimator=P_CLASS):
    return lambda **fields: change(reports_of(estimator, **fields))


@pytest.mark.slow
@pytest.mark.parametrize("nominal_hz", [50, 60])
@pytest.mark.parametrize(("name", "estimator"), [("P", P_CLASS), ("M", M_CLASS)])
def test_reference_estimators_meet_their_class_at_every_required_rate(name, estimator, nominal_hz):
    rates = set()

    def estimate(**fields):
        rates.add(fields["rate"])
        return reports_of(estimator, **fields)

    margins = assert_accurate(estimate, performance_class=name, nominal_hz=nominal_hz)
    assert rates == set(REQUIRED_RATES[2011][nominal_hz])
    assert len(margins["c37118.class.phase-step"]) == 8


def test_the_p_estimator_fails_class_m():
    with pytest.raises(AssertionError, match=r"does not meet class M(.|\n)*c37118.class.out-of-band: fail"):
        assert_accurate(functools.partial(reports_of, P_CLASS), performance_class="M", rates=[30], plan="short")


@pytest.mark.parametrize("error_rad", [math.radians(0.573), 2 * math.pi * 60 * 26.5e-6])
def test_the_engine_gives_the_closed_forms(error_rad):
    def turned(reports, share):
        phasors = [complex(each["re"], each["im"]) * cmath.rect(1, error_rad * share) for each in reports]
        return [each | {"re": phasor.real, "im": phasor.imag} for each, phasor in zip(reports, phasors, strict=True)]

    def estimator(share):
        return changed(functools.partial(turned, share=share), TrackingEstimator())

    margins = assert_accurate(estimator(0.98), level=0, rates=[60])
    assert margins["c37118.accuracy.phase-angle"][0].worst == pytest.approx(0.98, abs=0.002)
    with pytest.raises(AssertionError, match=r"phase-angle: fail: TVE is 1.01 %, over the limit of 1 %"):
        assert_accurate(estimator(1.01), level=0, rates=[60])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda reports: [each | {"re": math.nan} for each in reports],
            "frequency: fail: TVE cannot .* reported no number",
        ),
        (lambda reports: [each | {"hz": None} for each in reports], "frequency: fail: frequency error cannot"),
        (lambda reports: [], "not-measured: the estimator gave 0 of the 31 reports"),
        (lambda reports: reports[::2], r"not-measured: the estimator gave 1\d of the 31 reports"),
        (lambda reports: reports + reports[:1], "not-measured: the estimator gave two reports with the index"),
        (lambda reports: [each | {"index": each["index"] + 1} for each in reports], "frequency: fail: TVE is 4"),
        (lambda reports: [each | {"index": each["index"] * 256} for each in reports], "a whole number from 0 to"),
        (lambda reports: [each | {"index": each["index"] / 30} for each in reports], "a whole number from 0 to"),
        (lambda reports: [each | {"im": "j"} for each in reports], "should be numbers"),
        (lambda reports: None, "should be a list"),
    ],
)
def test_bad_reports_never_pass(change, message):
    with pytest.raises(AssertionError, match=message):
        assert_accurate(changed(change), performance_class="P", rates=[30], plan="short")


def test_an_adapter_needs_only_the_flags(tmp_path):
    run = gridproof("run", f"exec:{sys.executable} {EXAMPLE}", "--level", 0, *AT_30, out=tmp_path)
    assert (run.status, run.report["devices"][0]["conclusions"]["Level reached"][:19]) == (0, "level 0, as claimed")
    assert "the accuracy plan has" in run.stdout


def test_adapters_that_cannot_show_the_claim(tmp_path):
    hello = "import json; input(); print(json.dumps({'id': 1, 'ok': {'name': 'x', 'version': '1', 'ops': [%r]}}))"
    targets = [f'exec:{sys.executable} -c "{hello % op}"' for op in ("phasor.estimate", "c37118.decode")]
    targets += [f"exec:{sys.executable} {EXAMPLE}", "emulator://adapter"]
    run = gridproof("run", *targets, "--level", 1, *AT_30, "-k", "accuracy.frequency", out=tmp_path)
    crashing, lacking, narrow, reference = ((each["verdict"], each["summary"]) for each in run.report["results"])
    assert crashing == ("not-measured", "the estimator gave no reports (crash): it exited with status 0")
    assert lacking[0] == "not-measured" and "does not list phasor.estimate" in lacking[1]
    assert (narrow[0], reference[0]) == ("fail", "pass")


def test_a_profile_replaces_limits_and_the_report_says_so(tmp_path):
    profile = tmp_path / "pmu.toml"
    profile.write_text('url = "emulator://pmu"\n[claims]\nclass = "M"\n[claims.limits]\nout-of-band.fe_hz = 0.001\n')
    run = gridproof("run", profile, *AT_30, "--plan", "short", "-k", "class.out-of-band", out=tmp_path)
    assert run.result("c37118.class.out-of-band")["margins"][0]["limit"] == 0.001
    stated = run.report["devices"][0]["conclusions"]["Class limits"]
    assert run.status == 1 and "C37.118.1a-2014" in stated and "out-of-band.fe_hz = 0.001" in stated
    profile.write_text('url = "emulator://pmu"\n[claims.limits]\nramp.fe = 1\n')
    refused = gridproof("run", profile)
    assert refused.status == 2 and "claims.limits: ramp has no limit 'fe'; it has tve_percent, fe_hz" in refused.stderr


def test_the_search_finds_and_replays_what_no_single_influence_shows(tmp_path):
    faulty, flags = "emulator://pmu?fault=no-headroom", ["--level", 1, *AT_30]
    run = gridproof("fuzz", faulty, *flags, "--seconds", 4, "--seed", 1, out=tmp_path)
    finding = next((tmp_path / "findings").glob("inaccurate-*.json"))
    assert run.status == 1 and "magnitude and" in run.stdout
    assert [gridproof("replay", finding, target).status for target in (faulty, "emulator://pmu")] == [1, 0]


def test_the_search_reports_the_worst_tve_of_a_sound_estimator(tmp_path):
    run = gridproof("fuzz", "emulator://adapter", "--level", 1, *AT_30, "--seconds", 3, "--seed", 1, out=tmp_path)
    assert run.status == 0
    assert 0 < float(run.report["devices"][0]["conclusions"]["Worst TVE found"].split()[0]) < 1
