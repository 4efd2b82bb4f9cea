import pytest

from gridproof.checks import packaged_checks
from support.cli import gridproof


@pytest.mark.slow
def test_the_demo_conforms_and_every_check_passes_on_some_emulator(tmp_path):
    run = gridproof("demo", cwd=tmp_path)
    run.out = tmp_path / "reports/demo"
    assert (run.status, run.report["verdict"], run.problems()) == (0, "conforms", [])
    # A comparison with a reference shows less than conformance, so it is no part of the demo.
    compared = gridproof("run", "emulator://pmu?source=none&reference=60", "-k", "agreement", out=run.out / "compared")
    assert run.ids("pass") | compared.ids("pass") == {check.id for check in packaged_checks()}
    assert all(device["emulated"] for device in run.report["devices"])
    assert [path.name for path in tmp_path.iterdir()] == ["reports"]
    assert {"junit.xml", "report.html", "report.json"} <= {path.name for path in run.out.iterdir()}

    devices = {device["name"]: device for device in run.report["devices"]}
    assert {"emulated-pmu-tcp", "emulated-pmu-udp", "emulated-pmu-serial"} <= set(devices)
    reached = [devices[f"emulated-pmu-{link}"]["conclusions"]["Level reached"] for link in ("tcp", "serial")]
    assert reached == [
        f"level 1, as claimed, at {rates} frames/s)" for rates in ("60 Hz (10, 12, 15, 20, 30, 60", "50 Hz (10, 25, 50")
    ]
    (plot,) = run.result("c37118.accuracy.harmonics", "emulated-pmu-tcp")["plots"]
    assert [series["x"] for series in plot["series"]] == [list(range(2, 51))] * 6
