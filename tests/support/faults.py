"""One run that puts many planted faults each to its own check."""

from urllib.parse import urlencode

from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target


def run_of(batch):
    """The command's arguments, and the faults by the names of their devices."""
    targets = {
        f"emulator://{kind}?{urlencode({'fault': fault.name, 'timeout': 1.5, **fault.needs})}": fault
        for kind, fault in batch
    }
    faults = {load_target(REGISTRY, target).name: fault for target, fault in targets.items()}
    selection = " or ".join(
        f"([{name}] and ({fault.caught_by} or {fault.provoked_by or fault.caught_by}))"
        for name, fault in faults.items()
    )
    return ["run", *targets, "-k", selection], faults
