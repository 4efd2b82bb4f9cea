"""An outstation of IEC 60870-5-104 or -101."""

from gridproof.targets.manifest import Flag, Kind

KIND = Kind(
    name="outstation",
    schemes=("iec104", "iec101"),
    fixtures=("outstation", "station_traffic"),
    profile="gridproof.formats.iec60870.outstation.profile:OutstationProfile",
    bench="gridproof.formats.iec60870.outstation.bench:OutstationBench",
    serve="gridproof.formats.iec60870.emulated:serve",
    faults="gridproof.formats.iec60870.emulator.faults:FAULTS",
    fuzz="gridproof.formats.iec60870.fuzz.outstation_driver:OutstationDriver",
    bugs="gridproof.formats.iec60870.emulator.bugs:BUGS",
    demo=("emulator://outstation?link=tcp", "emulator://outstation?link=serial"),
    draft="gridproof.formats.iec60870.outstation.template:draft",
    flags=(Flag("common-address", "common_address", "The outstation's common address (default 1)."),),
)
