"""A library, behind the adapter protocol."""

from gridproof.targets.manifest import Kind

KIND = Kind(
    name="adapter",
    schemes=("exec",),
    fixtures=("library", "accuracy", "wwvb_receiver", "irigb_receiver"),
    profile="gridproof.library.profile:AdapterProfile",
    bench="gridproof.library.bench:AdapterBench",
    serve="gridproof.library.emulated:serve",
    faults="gridproof.emulators.adapter.ops:FAULTS",
    fuzz="gridproof.library.fuzz_driver:AdapterDriver",
    bugs="gridproof.emulators.adapter.ops:BUGS",
    draft="gridproof.library.template:draft",
    demo=("emulator://adapter?edition=2011",),
)
