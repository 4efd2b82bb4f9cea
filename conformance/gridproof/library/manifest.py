"""A library behind the adapter protocol, as a kind of device."""

from collections.abc import Iterable

from gridproof.targets.manifest import Emulator, Kind, Manifest


def adapters_for(formats: Iterable[Manifest]) -> Manifest:
    libraries = [library for each in formats for library in each.libraries]
    adapter = Kind(
        name="adapter",
        schemes=("exec",),
        fixtures=("library", "accuracy", "wwvb_receiver", "irigb_receiver"),
        profile="gridproof.library.profile:AdapterProfile",
        bench="gridproof.library.bench:AdapterBench",
        fuzz="gridproof.library.fuzz_bench:AdapterFuzzBench",
        template="gridproof.library.bench:template",
        emulator=Emulator(
            profile="gridproof.library.emulated:EmulatedAdapterProfile",
            bench="gridproof.library.emulated:EmulatedAdapterBench",
            serve="gridproof.library.emulated:serve",
            faults=tuple(each.faults for each in libraries if each.faults),
            bugs=tuple(each.bugs for each in libraries if each.bugs),
            # The time-out also bounds its start, which is slow on a busy Windows host.
            demo=("emulator://adapter?edition=2011&timeout=20",),
        ),
    )
    return Manifest(kinds=(adapter,))
