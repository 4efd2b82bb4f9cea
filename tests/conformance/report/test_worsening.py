"""A known failure that gets worse, or fails in another way, is a change. Noise and rewording are not."""

import random

import pytest

from gridproof.report.baseline import Baseline, Known, baseline_of, compare
from support.cli import gridproof
from support.records import make_report, make_result

PHASE = {"magnitude_error_percent": 0.01, "phase_error_degrees": 0.65}
MAGNITUDE = {"magnitude_error_percent": -1.13, "phase_error_degrees": 0.01}


def failing(**fields):
    return make_report(make_result("fail", id="x.known", **fields))


def margin(worst, quantity="TVE", parts=None):
    return {"quantity": quantity, "unit": "%", "worst": worst, "limit": 1, "where": "VA", "parts": parts or {}}


def measured(*margins):
    return failing(margins=list(margins))


def swept(*values):
    point = {"quantity": "TVE", "unit": "%", "limit": 1, "outcome": "fail", "claim": "", "where": ""}
    points = [point | {"value": each, "nominal_hz": 60, "frames_per_s": 30} for each in values]
    return failing(margins=[margin(max(values))], points=points)


def broken(count, examined, **fields):
    return failing(symptoms=[{"name": "broken", "count": count, "examined": examined, **fields}])


def named(*names, **fields):
    return failing(symptoms=[{"name": name} for name in names], **fields)


def status(before, now):
    return compare(now, Baseline.model_validate_json(baseline_of(before).model_dump_json())).exit_status


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (measured(margin(1.13)), measured(margin(1.5))),
        (measured(margin(1.13)), measured(margin(None))),
        (measured(margin(1.13), margin(0.2, "FE")), measured(margin(1.13), margin(1.01, "FE"))),
        (measured(margin(1.13)), measured(margin(1.13), margin(3, "FE"))),
        (measured(margin(1.13, parts=PHASE)), measured(margin(1.13, parts=MAGNITUDE))),
        (swept(2, 0.1, 0.1, 0.1, 0.1), swept(2, 2, 2, 0.1, 0.1)),
        (broken(3, 100), broken(40, 100)),
        (broken(50, 5000), broken(50, 50)),
        (broken(1, 20, by_chance=False), broken(2, 20, by_chance=False)),
        (broken(5, 5), broken(25, 5)),
        (broken(9, 9, fields=["FREQ"]), broken(9, 9, fields=["PHASORS"])),
        (broken(0, 0, size=18), broken(0, 0, size=3600)),
        (named("answered on 0005"), named("died on 0005")),
        (named("answered on 0005"), named("answered on 0005", "started on 0002")),
    ],
)
def test_a_change(before, now):
    assert (status(before, now), status(now, now)) == (1, 0)


@pytest.mark.parametrize(
    ("before", "now"),
    [
        (measured(margin(1.13)), measured(margin(1.18))),
        (measured(margin(200)), measured(margin(1.13))),
        (measured(margin(2), margin(0.99, "FE")), measured(margin(2), margin(1.01, "FE"))),
        (measured(margin(1.2, "reporting latency")), measured(margin(1.5, "reporting latency"))),
        (swept(1.02, 0.99, 0.99), swept(1.02, 1.01, 1.01)),
        (broken(3, 100), broken(300, 10_000)),
        (broken(1, 100), broken(4, 100)),
        (broken(3, 10_000), broken(3, 60)),
        (broken(106, 114), broken(3010, 3018)),
        (broken(5, 43), broken(5, 5)),
        (broken(9, 9, fields=["FREQ"]), broken(9, 9, fields=["FREQ", "PHASORS"])),
        (named("a", "b", summary="on port 4712, 1 May"), named("a", summary="in other words")),
        (named(), named("told apart in a later release")),
    ],
)
def test_no_change(before, now):
    assert status(before, now) == 0


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5, 0.9])
def test_chance_alone_is_seldom_a_change(share):
    rng = random.Random(1)

    def run():
        frames = rng.choice([100, 300, 1000])
        return broken(max(1, sum(rng.random() < share for _ in range(frames))), frames)

    assert sum(status(run(), run()) for _ in range(200)) <= 2


@pytest.mark.parametrize(
    ("summary", "same", "worse"),
    [
        ("worst TVE 1.13 % (margin -0.131 %) at VB", measured(margin(1.131)), measured(margin(200))),
        ("CHK is 1BFD, but the CRC is FD1B (27 times in 801 frames)", broken(30, 790), broken(400, 790)),
        ("soc is 1, not 2 (1 of 20 cases)", broken(1, 20, by_chance=False), broken(9, 20, by_chance=False)),
    ],
)
def test_version_1_is_compared_by_its_summary_and_asks_to_be_written_again(summary, same, worse):
    old = Baseline(baseline_version=1, known_failures=[Known(device="bench", id="x.known", summary=summary)])
    assert (compare(same, old).exit_status, compare(worse, old).exit_status) == (0, 1)
    assert "write it again" in compare(same, old).lines[-1]
    assert compare(same, baseline_of(same, old)).lines == ["no change; 1 known failure"]


@pytest.mark.slow
def test_a_device_that_now_dies_of_what_it_used_to_obey(tmp_path):
    def run(fault, *more):
        return gridproof("run", f"emulator://pmu?fault={fault}&timeout=0.5", "-k", "bad-crc-ign", *more, out=tmp_path)

    gridproof("baseline", run("no-crc-test").out, known := tmp_path / "known.json")
    assert run("no-crc-test", "--baseline", known).status == 0
    assert "changed failure: c37118.command.bad-crc-ignored" in run("crashes-on-bad-crc", "--baseline", known).stdout
