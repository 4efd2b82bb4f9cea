"""A library, behind the adapter protocol."""

from gridproof.kinds import Kind

KIND = Kind(
    name="adapter",
    schemes=("exec",),
    fixtures=("library", "accuracy", "wwvb_receiver", "irigb_receiver"),
    profile="gridproof.library.profile:AdapterProfile",
    bench="gridproof.library.bench:AdapterBench",
    serve="gridproof.library.serve:serve",
    faults="gridproof.emulators.adapter.formats:FAULTS",
    fuzz="gridproof.fuzz.adapter_driver:AdapterDriver",
    bugs="gridproof.emulators.adapter.formats:BUGS",
    draft="gridproof.library.draft:draft",
    demo=("emulator://adapter?edition=2011",),
)
