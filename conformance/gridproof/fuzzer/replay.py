"""Replays a saved finding."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.fuzzer.bench import Symptom
from gridproof.fuzzer.finding import ToleratedFault, load_finding
from gridproof.fuzzer.safety import may_run_a_command
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.targets.manifest import OWNED
from gridproof.targets.pending_changes import reasons_incomplete
from gridproof.targets.profile import load_target
from gridproof.targets.registry import Registry


def replay(
    registry: Registry, path: Path, target: str | None, flags: Mapping[str, str], *, owned: bool
) -> Symptom | None:
    """What goes wrong when the finding's steps are run, or None if nothing does. Raises DeviceLost."""
    finding = load_finding(path)
    if unknown := finding.flags.keys() - (registry.profile_flags.keys() - {OWNED.name}):
        raise UsageError(f"{path}: flags: there is no flag {min(unknown)!r}")
    if not target and may_run_a_command(finding.target):
        raise UsageError(
            f"{path} was found on {finding.target!r}, which can run a command. If you trust it, give it as the target"
        )
    permission = {OWNED.name: "yes"} if owned else {}
    loaded = load_target(registry, target or finding.target, {**finding.flags, **flags, **permission})
    if loaded.kind.name != finding.kind:
        raise UsageError(f"{path} was found on another kind of device: {finding.kind}, not {loaded.kind.name}")
    supervisor = Supervisor(loaded, owned=owned)
    bench = supervisor.bench
    with bench.resources:
        bench.device_bench.recover()
        try:
            bench.start()
        except DeviceLost:
            if bench.death and finding.plain:
                return bench.death
            raise
        if finding.address not in ("", bench.address):
            raise UsageError(
                f"{path}: its steps are for {finding.address}, not {bench.address}; set the device to that"
            )
        if rule := bench.known_failure_in(f"{finding.key} {finding.observed}"):
            raise DeviceLost(f"the device breaks {rule} before any step is run; restart it")
        try:
            for step in [*finding.steps, *(step for fault in finding.beside for step in fault.steps)]:
                bench.classify(step)
        except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise UsageError(f"{path}: steps: one cannot be read: {error!r}") from None
        for fault in finding.beside:
            _expect(supervisor, fault)
        bench.unsupported_steps = 0
        symptoms = supervisor.confirm(finding.steps, finding.key)
        if loaded.profile.restart and any(each.fatal for each in symptoms):
            supervisor.recover(symptoms)
    if reasons := reasons_incomplete(bench.device_bench.pending.leftovers()):
        raise HarnessError("; ".join(reasons))
    if bench.unsupported_steps and not symptoms:
        raise DeviceLost("the adapter says that it does not support the finding's input")
    # A fault that has only changed its symptom is not fixed.
    return next((each for each in symptoms if each.key == finding.key), next(iter(symptoms), None))


def _expect(supervisor: Supervisor, fault: ToleratedFault) -> None:
    """Tolerate another fault as the campaign did, if the device still has it."""

    def symptom_now() -> Symptom | None:
        symptoms = supervisor.reproduce(fault.steps)
        supervisor.recover(symptoms)
        return next((each for each in symptoms if each.key == fault.key), None)

    if symptom := symptom_now():
        supervisor.bench.tolerate(symptom, fault.steps, lambda: symptom_now() is not None, plain=fault.plain)
