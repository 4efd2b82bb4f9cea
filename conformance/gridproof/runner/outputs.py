"""Opens and closes each device's own files, and sends those of a distant worker home."""

from __future__ import annotations

import re
from collections.abc import Generator
from pathlib import Path

import pytest

from gridproof.runner.schedule import bench_of
from gridproof.targets.bench import Bench

FILES_ATTRIBUTE = "gridproof_files"
"""On the report of a device's last check: its files, by name."""


class Outputs:
    def __init__(self, benches: list[Bench], out_dir: Path, *, send_home: bool) -> None:
        # Numbered, since two names may differ only in what a file's name cannot hold.
        self._stems = {
            bench: out_dir / f"{number}-{'-'.join(re.findall('[a-z0-9]+', bench.name.lower()))[:60]}"
            for number, bench in enumerate(benches, 1)
        }
        self._send_home = send_home
        self._finished: Path | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if (bench := bench_of(item)) and bench.out_stem is None:
            bench.out_stem = self._stems[bench]
            bench.transcript.start(bench.out_stem.with_suffix(".pcapng"))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item, nextitem: pytest.Item | None) -> Generator[None]:
        try:
            yield
        finally:
            if (bench := bench_of(item)) and (nextitem is None or bench_of(nextitem) is not bench):
                bench.close()
                self._finished = bench.out_stem

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._send_home and (stem := self._finished):
            files = {path.name: path.read_bytes() for path in stem.parent.glob(f"{stem.name}.*")}
            setattr(report, FILES_ATTRIBUTE, files)
        self._finished = None
        return report
