"""An outstation of IEC 60870-5-104 or -101."""

from gridproof.kinds import Flag, Kind

KIND = Kind(
    name="outstation",
    schemes=("iec104", "iec101"),
    fixtures=("outstation", "station_traffic"),
    profile="gridproof.outstation.profile:OutstationProfile",
    bench="gridproof.outstation.bench:OutstationBench",
    serve="gridproof.outstation.serve:serve",
    faults="gridproof.emulators.outstation.faults:FAULTS",
    fuzz="gridproof.fuzz.iec60870.outstation_driver:OutstationDriver",
    bugs="gridproof.emulators.outstation.bugs:BUGS",
    demo=("emulator://outstation?link=tcp", "emulator://outstation?link=serial"),
    draft="gridproof.outstation.draft:draft",
    flags=(Flag("common-address", "common_address", "The outstation's common address (default 1)."),),
)
