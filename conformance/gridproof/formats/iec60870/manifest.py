"""What Gridproof offers for IEC 60870-5-4, and for the 101 and 104 that carry it."""

from gridproof.targets.manifest import CaptureProtocol, Emulator, Flag, Kind, LibraryFormat, Manifest

_GROUP = "IEC 60870"

_OUTSTATION = Kind(
    name="outstation",
    schemes=("iec104", "iec101"),
    fixtures=("outstation", "station_traffic"),
    profile="gridproof.formats.iec60870.outstation.profile:OutstationProfile",
    bench="gridproof.formats.iec60870.outstation.bench:OutstationBench",
    fuzz="gridproof.formats.iec60870.fuzz.outstation_bench:OutstationFuzzBench",
    template="gridproof.formats.iec60870.outstation.bench:template",
    flags=(
        Flag(
            "common-address", "common_address", "The outstation's common address (default 1).", value="N", group=_GROUP
        ),
    ),
    emulator=Emulator(
        profile="gridproof.formats.iec60870.emulated:EmulatedOutstationProfile",
        bench="gridproof.formats.iec60870.emulated:EmulatedOutstationBench",
        serve="gridproof.formats.iec60870.emulated:serve",
        faults=("gridproof.formats.iec60870.emulator.faults:FAULTS",),
        bugs=("gridproof.formats.iec60870.emulator.faults:BUGS",),
        demo=("emulator://outstation?link=tcp", "emulator://outstation?link=serial"),
    ),
)

_CAPTURES = CaptureProtocol(
    name="iec60870",
    demux="gridproof.formats.iec60870.capture.demux:Iec104",
    fixtures=("station_traffic",),
    check_flags=(
        Flag(
            "first-year",
            "",
            "A year of two digits is one of the hundred from this on (default 2000).",
            value="YEAR",
            group=_GROUP,
        ),
    ),
)

_LIBRARIES = LibraryFormat(
    name="iec60870",
    ops=("decode", "encode"),
    reference="gridproof.formats.iec60870.emulator.adapter",
    faults="gridproof.formats.iec60870.emulator.adapter:FAULTS",
    bugs="gridproof.formats.iec60870.emulator.adapter:BUGS",
    fuzz_inputs="gridproof.formats.iec60870.library.fuzz:ElementInputs",
)

MANIFEST = Manifest(kinds=(_OUTSTATION,), capture_protocols=(_CAPTURES,), libraries=(_LIBRARIES,))
