"""A stream whose values could not be judged does not conform."""

import pytest

from gridproof_reference.c37118 import Stat, encode
from support.cli import gridproof
from support.oracle import SOC, block, cfg2, data_frame, pmu

CONFIG = cfg2(pmu(idcode=1), pmu(idcode=2))


def checked(folder, stats, greeting):
    blocks = [block(stat=stat) for stat in stats]
    frames = [data_frame(*blocks, soc=SOC + n // 10, fraction=n % 10 * 100_000) for n in range(30)]
    (folder / "log.bin").write_bytes(greeting + b"".join(encode(frame, CONFIG) for frame in frames))
    return gridproof("check", folder / "log.bin", out=folder / "out")


@pytest.mark.parametrize(
    ("stat", "greeting", "cause"),
    [(Stat.DATA_INVALID, encode(CONFIG), "every PMU block as invalid"), (0, b"", "--config")],
    ids=["invalid", "no-configuration"],
)
def test_it_is_incomplete(stat, greeting, cause, tmp_path):
    run = checked(tmp_path, [stat, stat], greeting)
    assert run.status == 3
    assert cause in run.report["incomplete_because"][0]


def test_one_absent_input_is_named_and_the_rest_judged(tmp_path):
    run = checked(tmp_path, [0, Stat.DATA_INVALID], encode(CONFIG))
    assert run.status == 0
    assert "PMU 2 invalid" in run.report["devices"][0]["conclusions"]["Flagged in STAT"]
