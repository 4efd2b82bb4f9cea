"""Sound devices pass, however unlike the plain emulator they are."""

import pytest

from gridproof.formats.c37118.emulator.pmu.variants import VARIANTS
from support.cli import gridproof


@pytest.mark.slow
def test_every_sound_variant_passes(tmp_path):
    run = gridproof("run", *(f"emulator://pmu?variant={name}" for name in VARIANTS), out=tmp_path)
    assert (run.status, run.problems()) == (0, [])
    assert len(run.report["devices"]) == len(VARIANTS)


def test_the_bytes_skipped_on_a_terminal_server_are_counted(tmp_path):
    run = gridproof("run", "emulator://pmu?variant=terminal-server", "-k", "reconnection or frame.sync", out=tmp_path)
    assert (run.status, run.problems()) == (0, [])
    assert "bytes skipped" in run.result("c37118.command.reconnection")["details"][0]
