"""The part of the pytest plugin that loads only when a device is named."""

from __future__ import annotations

import contextlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from gridproof.core import interrupts
from gridproof.core.catalogue import Stage
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.report.baseline import load_baseline
from gridproof.report.files import ready_folder
from gridproof.runner.benches import Benches, benches_for
from gridproof.runner.collector import Collector
from gridproof.runner.endings import Endings
from gridproof.runner.outputs import Outputs
from gridproof.runner.parallel import INPUT_KEY, Controller
from gridproof.runner.recorder import Recorder
from gridproof.runner.schedule import Schedule, fixtures_plugin
from gridproof.runner.verdicts import Verdicts
from gridproof.targets.bench import Bench
from gridproof.targets.profile import profile_bytes


def start(config: pytest.Config) -> None:
    signals = contextlib.ExitStack()
    signals.enter_context(interrupts.caught())
    config.add_cleanup(signals.close)
    given = {name: config.getoption(f"gridproof_{name}") for name in REGISTRY.profile_flags | REGISTRY.check_flags}
    flags = {name: value for name, value in given.items() if value is not None}
    targets, files = (config.getoption(f"gridproof_{name}") or [] for name in ("device", "file"))
    sent = getattr(config, "workerinput", {}).get(INPUT_KEY)
    # The command reads its targets and files before it starts pytest, to tell a mistake in its own words.
    ready = next((each.benches for each in config.invocation_params.plugins or () if isinstance(each, Ready)), None)
    try:
        offering = ready or benches_for(targets, [Path(each) for each in files], flags, sent and sent["profiles"])
        benches = [bench for bench, _ in offering]
        out_dir = _workers_out_dir(config, sent["out"]) if sent else _out_dir(config)
        endings = Endings(benches)
        if not sent:
            _lead(config, benches, endings, out_dir, flags, targets)
    except UsageError as error:
        raise pytest.UsageError(str(error)) from None
    for stage in Stage:
        config.addinivalue_line("markers", f"{stage.marker}: Gridproof checks of the {stage.marker} stage")
    for bench in benches:
        config.add_cleanup(bench.close)
    plugins = config.pluginmanager
    plugins.register(endings, "gridproof-endings")
    plugins.register(Schedule(offering), "gridproof-schedule")
    plugins.register(fixtures_plugin(REGISTRY.fixtures), "gridproof-fixtures")
    plugins.register(Outputs(benches, out_dir, send_home=bool(sent and not sent["out"])), "gridproof-outputs")
    plugins.register(Verdicts(flags), "gridproof-verdicts")


def _lead(
    config: pytest.Config,
    benches: list[Bench],
    endings: Endings,
    out_dir: Path,
    flags: dict[str, str],
    targets: list[str],
) -> None:
    """Take on what a worker does not do: the reports, and the handing out of devices."""
    known = config.getoption("gridproof_baseline")
    baseline = load_baseline(Path(known)) if known else None
    collector = Collector(Recorder(benches, out_dir, baseline), flags, endings)
    config.pluginmanager.register(collector, Collector.NAME)
    if config.getoption("tx", None) and config.getoption("dist") != "no" and not config.getoption("collectonly"):
        profiles = {target: raw for target in targets if (raw := profile_bytes(target)) is not None}
        config.pluginmanager.register(Controller(benches, collector, profiles), "gridproof-controller")
    elif distant := next((bench for bench in benches if bench.worker), None):
        raise UsageError(f"{distant.name}: worker: it is wired to {distant.worker}; add --tx SPEC//id={distant.worker}")


def _workers_out_dir(config: pytest.Config, shared: str) -> Path:
    if shared:
        return Path(shared)
    own = tempfile.TemporaryDirectory(prefix="gridproof-")
    config.add_cleanup(own.cleanup)
    return Path(own.name)


@dataclass(frozen=True, eq=False)
class Ready:
    """A plugin that only carries benches."""

    benches: Benches


def _out_dir(config: pytest.Config) -> Path:
    if config.getoption("collectonly"):
        return config.invocation_params.dir
    given = config.getoption("gridproof_out")
    return config.invocation_params.dir / ready_folder(Path(given) if given else None)
