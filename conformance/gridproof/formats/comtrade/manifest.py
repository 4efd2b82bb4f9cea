"""An emulated COMTRADE record, for the demo and the planted faults. Real ones go to `gridproof check`."""

from gridproof.targets.manifest import Kind

KIND = Kind(
    name="comtrade",
    schemes=(),
    fixtures=("comtrade_record",),
    profile="gridproof.targets.profile:Profile",
    bench="gridproof.formats.comtrade.emulated:EmulatedRecordBench",
    serve="gridproof.formats.comtrade.emulated:serve",
    faults="gridproof.formats.comtrade.emulated:FAULTS",
    demo=tuple(f"emulator://comtrade?form={form}" for form in ("ascii", "cff", "phasor")),
)
