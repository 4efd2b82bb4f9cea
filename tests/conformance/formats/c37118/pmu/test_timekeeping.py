"""The device's clock against the host's."""

import pytest

from gridproof.formats.c37118.pmu.timekeeping import likely_cause
from support.cli import gridproof, served


@pytest.mark.parametrize(
    ("offset_s", "words"),
    [(17.9, "GPS"), (37, "TAI"), (-18, "twice"), (19800, "UTC+05:30"), (-3600.2, "UTC-01:00")],
)
def test_a_telling_offset_is_named(offset_s, words):
    assert words in likely_cause(offset_s)


@pytest.mark.parametrize("offset_s", [0, -2, 25, 450, 86400])
def test_any_other_is_not(offset_s):
    assert likely_cause(offset_s) == ""


@pytest.mark.slow
@pytest.mark.parametrize(("source", "verdict"), [("", "warn"), ("host_clock_uncertainty_s = 0.01", "fail")])
def test_a_wrong_clock_fails_only_against_a_host_declared_good(source, verdict, tmp_path):
    with served("pmu", "--fault", "local-time") as pmu:
        (tmp_path / "pmu.toml").write_text(f'url = "{pmu.url}"\n[source]\n{source}\n')
        run = gridproof("run", tmp_path / "pmu.toml", "-k", "soc-is-utc", out=tmp_path)
    assert run.ids(verdict) == {"c37118.time.soc-is-utc"}
    assert "UTC-05:00" in run.report["devices"][0]["conclusions"]["Clock"]
