"""A library, behind the adapter protocol."""

from gridproof.kinds import Kind

KIND = Kind(
    name="adapter",
    schemes=("exec",),
    fixtures=("library",),
    profile="gridproof.library.profile:AdapterProfile",
    bench="gridproof.library.bench:AdapterBench",
    serve="gridproof.library.serve:serve",
    faults="gridproof.emulators.adapter.formats:FAULTS",
    demo=("emulator://adapter?edition=2011",),
)
