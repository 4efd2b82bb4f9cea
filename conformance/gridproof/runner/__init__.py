"""The part of the pytest plugin that loads only when a device is named."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path

import pytest

from gridproof.bench import Bench
from gridproof.catalogue import Stage
from gridproof.errors import UsageError
from gridproof.kinds import FIXTURES, FLAGS
from gridproof.profile import Target, load_target
from gridproof.runner.collector import Collector
from gridproof.runner.judge import Judge
from gridproof.runner.schedule import Schedule, fixtures_plugin


def start(config: pytest.Config) -> None:
    flags = {name: value for name in FLAGS if (value := config.getoption(f"gridproof_{name}")) is not None}
    try:
        targets = [load_target(text, flags) for text in config.getoption("gridproof_device")]
        benches = _benches(targets)
        out_dir = _out_dir(config)
    except UsageError as error:
        raise pytest.UsageError(str(error)) from None
    for stage in Stage:
        config.addinivalue_line("markers", f"{stage.marker}: Gridproof checks of the {stage.marker} stage")
    for bench, _ in benches:
        config.add_cleanup(bench.close)
    collector = Collector([bench for bench, _ in benches], out_dir, flags)
    plugins = config.pluginmanager
    plugins.register(Schedule(benches), "gridproof-schedule")
    plugins.register(fixtures_plugin(FIXTURES), "gridproof-fixtures")
    plugins.register(Judge(flags), "gridproof-judge")
    plugins.register(collector, Collector.NAME)


def _benches(targets: list[Target]) -> list[tuple[Bench, Target]]:
    names = [target.name for target in targets]
    return [
        (target.bench(name if names.count(name) == 1 else f"{name} ({number})"), target)
        for number, (name, target) in enumerate(zip(names, targets, strict=True), 1)
    ]


def _out_dir(config: pytest.Config) -> Path:
    """Made at once: a folder that cannot be written should not come to light after hours of testing."""
    given = config.getoption("gridproof_out") or f"reports/run-{datetime.now():%Y%m%d-%H%M%S}"
    out_dir = config.invocation_params.dir / str(given)
    if not config.getoption("collectonly"):
        try:
            out_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"--out {given}: {error.strerror}") from None
    return out_dir
