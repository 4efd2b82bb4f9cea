import pytest

from support.cli import gridproof


@pytest.mark.slow
def test_a_result_cites_the_edition_claimed(tmp_path):
    targets = [f"emulator://pmu?edition={edition}" for edition in (2005, 2011)]
    run = gridproof("run", *targets, "-k", "config.names-ascii or header.ascii", out=tmp_path)
    assert sorted(each["clause"] for each in run.report["results"]) == [
        "C37.118-2005 6.4, Table 10",
        "C37.118-2005 6.5, Table 11",
        "C37.118-2005 6.5, Table 11; its number in 2011 is not confirmed",
        "C37.118.2-2011 Table 9",
    ]
