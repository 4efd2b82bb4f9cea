"""The kinds of device that Gridproof can test. A new kind is one entry here."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """Objects are named as `module:attribute`, so that nothing is imported before it is needed."""

    name: str
    schemes: tuple[str, ...]
    """A URL with one of these schemes is of this kind, unless a profile says otherwise."""
    fixtures: tuple[str, ...]
    """A check runs on the kinds that offer every fixture that it asks for."""
    profile: str
    bench: str
    serve: str
    """Takes the emulator's profile and an `Address`, and returns a `Served`."""
    faults: str
    """The emulator's planted faults, by name."""
    demo: tuple[str, ...] = ()
    """Emulated targets for `gridproof demo`."""


KINDS = {
    kind.name: kind
    for kind in [
        Kind(
            name="pmu",
            schemes=("tcp", "udp", "udp-listen", "serial"),
            fixtures=("reached_pmu", "pmu", "scenarios", "accuracy", "traffic"),
            profile="gridproof.pmu.profile:PmuProfile",
            bench="gridproof.pmu.bench:PmuBench",
            serve="gridproof.pmu.serve:serve",
            faults="gridproof.emulators.pmu.faults:FAULTS",
            demo=(
                "emulator://pmu?link=tcp&level=1",
                "emulator://pmu?link=udp&level=1&format=0&nominal=50&rate=25",
                "emulator://pmu?link=serial&level=1&format=1&nominal=60&rate=10&edition=2005",
            ),
        ),
    ]
}

FIXTURES = frozenset(name for kind in KINDS.values() for name in kind.fixtures)
