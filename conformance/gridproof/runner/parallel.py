"""Spreads devices over pytest-xdist's workers.

xdist's own schedulers cannot tie a device to the machine that it is wired to, and give the rest of a dead worker's
checks to another, which would meet the device in an unknown state. So this one is used in their place.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import execnet
import pytest

from gridproof.core.record import Overall
from gridproof.runner.collector import Collector
from gridproof.runner.schedule import bench_of
from gridproof.targets.bench import Bench

Node = Any
"""An `xdist.workermanage.WorkerController`."""
INPUT_KEY = "gridproof"


class _Batch(NamedTuple):
    """Checks that go to one worker, in order."""

    items: list[pytest.Item]
    worker: str


def _batches(items: Sequence[pytest.Item]) -> list[_Batch]:
    """Devices that share anything are in one batch. Tests that need no device are in another."""
    families: list[tuple[set[object], list[Bench | None]]] = []
    for bench in dict.fromkeys(map(bench_of, items)):
        shares: set[object] = {bench, *(bench.shares if bench else ())}
        related = [family for family in families if family[0] & shares]
        families = [family for family in families if not family[0] & shares]
        families.append(
            (shares.union(*(each for each, _ in related)), [*(b for _, own in related for b in own), bench])
        )
    batches = []
    for _, benches in families:
        workers = {bench.worker for bench in benches if bench and bench.worker}
        if len(workers) > 1:
            raise pytest.UsageError(f"devices that share a source name different workers: {', '.join(sorted(workers))}")
        batches.append(_Batch([item for item in items if bench_of(item) in benches], next(iter(workers), "")))
    return batches


def _name_of(node: Node) -> str:
    """A worker that replaces a dead one has the same specification, with a new id."""
    return str(node.gateway.spec.first_id or node.gateway.id)


@dataclass
class _Worker:
    indices: dict[str, int] | None = None
    pending: deque[pytest.Item] = field(default_factory=deque)


class DeviceScheduling:
    """Meets xdist's `Scheduling` protocol."""

    collection_is_completed = True

    def __init__(self, items: Sequence[pytest.Item], give_up: Callable[[list[pytest.Item], str], None]) -> None:
        self._ids, self._give_up = [item.nodeid for item in items], give_up
        self._queue = sorted(_batches(items), key=lambda batch: -len(batch.items))
        self._workers: dict[Node, _Worker] = {}

    @property
    def nodes(self) -> list[Node]:
        return list(self._workers)

    @property
    def has_pending(self) -> bool:
        return bool(self._queue) or any(worker.pending for worker in self._workers.values())

    @property
    def tests_finished(self) -> bool:
        return not self.has_pending

    def add_node(self, node: Node) -> None:
        self._workers[node] = _Worker()

    def add_node_collection(self, node: Node, collection: Sequence[str], group_names: object = None) -> None:
        if list(collection) != self._ids:
            raise pytest.UsageError(f"worker {_name_of(node)} has other checks; install the same Gridproof there")
        self._workers[node].indices = {nodeid: index for index, nodeid in enumerate(collection)}

    def mark_test_complete(self, node: Node, item_index: int, duration: float = 0) -> None:
        self._workers[node].pending.popleft()
        self.schedule()

    def remove_node(self, node: Node) -> None:
        pending = self._workers.pop(node).pending
        if not pending:
            return
        bench = bench_of(pending[0])
        self._give_up([item for item in pending if bench_of(item) is bench], f"worker {_name_of(node)} died")
        self._queue[:0] = _batches([item for item in pending if bench_of(item) is not bench])
        self.schedule()

    def schedule(self) -> None:
        # A worker holds back its last check until it knows the next, or that there is none.
        for node, worker in self._workers.items():
            while worker.indices is not None and len(worker.pending) < 2 and not node.shutting_down:
                own = [batch for batch in self._queue if batch.worker == _name_of(node)]
                batch = next(iter(own or [batch for batch in self._queue if not batch.worker]), None)
                if batch is None:
                    node.shutdown()
                    break
                self._queue.remove(batch)
                worker.pending += batch.items
                node.send_runtest_some([worker.indices[item.nodeid] for item in batch.items])


class Controller:
    """The plugin of the process that starts the workers."""

    def __init__(self, benches: list[Bench], collector: Collector, profiles: dict[str, bytes]) -> None:
        self._benches, self._collector, self._profiles = benches, collector, profiles
        self._items: list[pytest.Item] = []

    def pytest_xdist_setupnodes(self, specs: Sequence[Any]) -> None:
        for spec in specs:
            spec.first_id = spec.id
        for bench in self._benches:
            if bench.worker and bench.worker not in (spec.id for spec in specs):
                raise pytest.UsageError(f"{bench.name}: worker: no --tx has id={bench.worker}")

    @pytest.hookimpl(wrapper=True)
    def pytest_sessionstart(self) -> Generator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError, execnet.HostNotFound) as error:
            reason = f"a worker could not be started: {error}; check --tx, and that ssh needs no password"
            pytest.exit(reason, Overall.INCOMPLETE.exit_status)

    def pytest_configure_node(self, node: Node) -> None:
        out_dir = str(self._collector.recorder.out_dir) if node.gateway.spec.popen else ""
        node.workerinput[INPUT_KEY] = {"out": out_dir, "profiles": self._profiles}

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session: pytest.Session) -> None:
        """The report lists the checks that never ran, so they are collected here too."""
        session.perform_collect()
        self._items = session.items

    def pytest_xdist_make_scheduler(self) -> DeviceScheduling:
        return DeviceScheduling(self._items, self._collector.give_up)

    def pytest_testnodedown(self, node: Node, error: object) -> None:
        if error:
            self._collector.cut_short(f"worker {_name_of(node)} died: {str(error).strip().splitlines()[-1]}")
