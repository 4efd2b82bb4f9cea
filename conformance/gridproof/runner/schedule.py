"""Pairs each check with the devices that it applies to, puts them in order, and gives the fixtures."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import pytest

from gridproof.core.catalogue import Check, check_of, requirement_of
from gridproof.core.evidence import Evidence
from gridproof.registry import REGISTRY
from gridproof.targets.bench import Bench

_BENCH = "gridproof_bench"


def bench_of(item: pytest.Item) -> Bench | None:
    bench = getattr(getattr(item, "callspec", None), "params", {}).get(_BENCH)
    return bench if isinstance(bench, Bench) else None


def check_for(item: pytest.Item) -> Check:
    """A user's test with no `@check` goes by its pytest name. Each case of a parametrised one has its own id."""
    assert isinstance(item, pytest.Function)
    found = check_of(item.function) or Check(item.nodeid.partition("[")[0], "", requirement_of(item.function))
    cases = "-".join(str(value) for name, value in item.callspec.params.items() if name != _BENCH)
    return Check(f"{found.id}[{cases}]", found.clause, found.requirement, found.stage) if cases else found


def duration_estimates(items: Iterable[pytest.Item]) -> list[str]:
    selected: dict[Bench, set[str]] = {}
    for item in items:
        if bench := bench_of(item):
            selected.setdefault(bench, set()).add(check_for(item).id)
    return [f"{bench.name}: {line}" for bench, ids in selected.items() if (line := bench.duration_estimate(ids))]


class Schedule:
    def __init__(self, benches: list[tuple[Bench, tuple[str, ...]]]) -> None:
        """Each bench comes with the fixtures that it offers."""
        self._benches = benches

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makeitem(self, obj: object) -> list[pytest.Item] | None:
        """Most checks are for other kinds of device, and making an item is slow."""
        if inspect.isfunction(obj) and check_of(obj):
            wanted = REGISTRY.fixtures.intersection(inspect.signature(obj).parameters)
            if not any(wanted.issubset(offered) for _, offered in self._benches):
                return []
        return None

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if _BENCH in metafunc.fixturenames:
            wanted = REGISTRY.fixtures.intersection(metafunc.fixturenames)
            able = [bench for bench, offered in self._benches if wanted.issubset(offered)]
            metafunc.parametrize(_BENCH, able or [None], ids=lambda bench: bench.name if bench else "none")

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        """Runs before `-k` and `-m` are applied, so that they can name ids and stages."""
        devices = [bench for bench, _ in self._benches]
        places: dict[pytest.Item, tuple[int, bool, int]] = {}
        for item in items:
            if bench := bench_of(item):
                found = check_for(item)
                item.extra_keyword_matches.add(found.id)
                item.add_marker(found.stage.marker)
                places[item] = (devices.index(bench), found.id in bench.last_checks, found.stage)
            elif _BENCH not in getattr(item, "fixturenames", ()):
                places[item] = (-1, False, 0)
        items[:] = sorted(places, key=places.__getitem__)


def fixtures_plugin(names: Iterable[str]) -> ModuleType:
    """A fixture for each name, which asks the item's bench for its value."""

    def offering(name: str) -> Any:
        def value(gridproof_bench: Bench, evidence: Evidence) -> Any:
            return getattr(gridproof_bench, name)()

        return pytest.fixture(value, name=name)

    def evidence(gridproof_bench: Bench) -> Iterator[Evidence]:
        yield gridproof_bench.evidence
        gridproof_bench.after_check()

    plugin = ModuleType("gridproof_fixtures")
    vars(plugin).update({name: offering(name) for name in names}, evidence=pytest.fixture(evidence))
    return plugin
