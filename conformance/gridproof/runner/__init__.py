"""The part of the pytest plugin that loads only when a device is named."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pytest

from gridproof.bench import Bench
from gridproof.catalogue import Stage
from gridproof.errors import UsageError
from gridproof.file_formats import CHECK_FLAGS
from gridproof.files import file_benches
from gridproof.kinds import FLAGS
from gridproof.profile import load_target
from gridproof.runner.collector import Collector
from gridproof.runner.judge import Judge
from gridproof.runner.schedule import FIXTURES, Schedule, fixtures_plugin

Benches = list[tuple[Bench, tuple[str, ...]]]
"""Each with the fixtures that it offers."""


def start(config: pytest.Config) -> None:
    given = {name: config.getoption(f"gridproof_{name}") for name in FLAGS | CHECK_FLAGS}
    flags = {name: value for name, value in given.items() if value is not None}
    # The command reads its targets and files before it starts pytest, to tell a mistake in its own words.
    ready = next((each.benches for each in config.invocation_params.plugins or () if isinstance(each, Ready)), None)
    try:
        targets, files = (config.getoption(f"gridproof_{name}") or [] for name in ("device", "file"))
        benches = ready or benches_for(targets, [Path(each) for each in files], flags)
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


@dataclass(frozen=True, eq=False)
class Ready:
    """A plugin that only carries benches."""

    benches: Benches


def benches_for(targets: list[str], files: list[Path], flags: Mapping[str, str]) -> Benches:
    loaded = [load_target(text, {name: flags[name] for name in flags if name in FLAGS}) for text in targets]
    benches: Benches = [(target.bench(target.name), target.kind.fixtures) for target in loaded]
    benches += [(bench, bench.fixtures) for bench in file_benches(files, flags)]
    if files and flags.get("manifest"):
        from gridproof.playback.judging import playback_benches

        benches += [(bench, bench.fixtures) for bench in playback_benches(files, flags)]
    uses = Counter(bench.name for bench, _ in benches)
    for number, (bench, _) in enumerate(benches, 1):
        if uses[bench.name] > 1:
            bench.name += f" ({number})"
    return benches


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
