"""An emulated COMTRADE record, for the demo and the planted faults. Real ones go to `gridproof check`."""

from gridproof.kinds import Kind

KIND = Kind(
    name="comtrade",
    schemes=(),
    fixtures=("comtrade_record",),
    profile="gridproof.profile:Profile",
    bench="gridproof.emulators.comtrade.bench:EmulatedRecordBench",
    serve="gridproof.emulators.comtrade.bench:serve",
    faults="gridproof.emulators.comtrade.bench:FAULTS",
    demo=tuple(f"emulator://comtrade?form={form}" for form in ("ascii", "cff", "phasor")),
)
