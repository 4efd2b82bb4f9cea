"""What Gridproof offers for C37.118."""

from gridproof.formats.comtrade.manifest import WRITING_FLAGS
from gridproof.targets.manifest import OWNED, CaptureProtocol, Emulator, Flag, Kind, LibraryFormat, Manifest

_GROUP = "C37.118"
_ACCURACY = "C37.118 accuracy"

_PMU = Kind(
    name="pmu",
    schemes=("tcp", "udp", "udp-listen", "serial", "pmu+tcp-listen"),
    fixtures=("reached_pmu", "pmu", "timekeeping", "clock_offset", "scenarios", "accuracy", "agreement", "traffic"),
    profile="gridproof.formats.c37118.pmu.profile:PmuProfile",
    bench="gridproof.formats.c37118.pmu.bench:PmuBench",
    fuzz="gridproof.formats.c37118.fuzz.pmu_bench:PmuFuzzBench",
    template="gridproof.formats.c37118.pmu.template:template",
    flags=(
        Flag("idcode", "idcode", "The PMU's IDCODE (default 1).", value="N", group=_GROUP),
        Flag(
            "edition",
            "edition",
            "The edition of C37.118 claimed: 2005 or 2011 (the default).",
            value="YEAR",
            group=_GROUP,
        ),
        Flag(
            "level",
            "claims.level",
            "The compliance level claimed, 0 or 1. Without it or a class, accuracy is not tested.",
            value="0|1",
            group=_ACCURACY,
        ),
        Flag("class", "claims.class", "The performance class claimed, P or M.", value="P|M", group=_ACCURACY),
        Flag(
            "nominal", "claims.nominal_hz", "The nominal frequency claimed: 50 or 60.", value="50|60", group=_ACCURACY
        ),
        Flag(
            "rate", "claims.rates", "Limit the claim to this reporting rate, in frames/s.", value="N", group=_ACCURACY
        ),
        Flag(
            "plan",
            "claims.plan",
            "full (the default), or short: a quick class plan, which awards no class.",
            value="full|short",
            group=_ACCURACY,
        ),
        Flag(
            "resume",
            "resume",
            "The output folder of an interrupted run, whose accuracy points are kept.",
            value="DIR",
            group=_ACCURACY,
        ),
        OWNED._replace(group=_ACCURACY),
    ),
    emulator=Emulator(
        profile="gridproof.formats.c37118.emulated.pmu:EmulatedPmuProfile",
        bench="gridproof.formats.c37118.emulated.pmu:EmulatedPmuBench",
        serve="gridproof.formats.c37118.emulated.pmu:serve",
        faults=("gridproof.formats.c37118.emulator.pmu.faults:FAULTS",),
        bugs=("gridproof.formats.c37118.emulator.pmu.bugs:BUGS",),
        demo=(
            "emulator://pmu?link=tcp&level=1&nominal=60",
            "emulator://pmu?link=udp&class=M&plan=short&format=0&nominal=50&rate=25&edition=2005",
            "emulator://pmu?link=serial&level=1&format=1&nominal=50",
        ),
        signatures=("GRIDPROOF EMUL", "Gridproof's emulated"),
    ),
)

_RECEIVER = Kind(
    name="receiver",
    schemes=("tcp-listen", "udp-serve"),
    fixtures=("receiver", "client_traffic"),
    profile="gridproof.formats.c37118.receiver.profile:ReceiverProfile",
    bench="gridproof.formats.c37118.receiver.bench:ReceiverBench",
    fuzz="gridproof.formats.c37118.fuzz.receiver_bench:ReceiverFuzzBench",
    emulator=Emulator(
        profile="gridproof.formats.c37118.emulated.receiver:EmulatedReceiverProfile",
        bench="gridproof.formats.c37118.emulated.receiver:EmulatedReceiverBench",
        serve="gridproof.formats.c37118.emulated.receiver:serve",
        faults=("gridproof.formats.c37118.emulator.concentrator.faults:FAULTS",),
        bugs=("gridproof.formats.c37118.emulator.concentrator.faults:BUGS",),
        demo=("emulator://receiver",),
    ),
)

_READING_FLAGS = (
    Flag("edition", "", "The edition of C37.118 to go by: 2005 or 2011 (the default).", value="YEAR", group=_GROUP),
    Flag(
        "config",
        "",
        "A capture or raw log with the C37.118 configuration that this one lacks.",
        value="FILE",
        group=_GROUP,
    ),
)
_CAPTURES = CaptureProtocol(
    name="c37118",
    demux="gridproof.formats.c37118.capture.demux:C37118",
    fixtures=("traffic", "client_traffic", "clock_offset"),
    check_flags=_READING_FLAGS,
    convert="gridproof.formats.c37118.capture.convert:convert",
    convert_flags=(
        *_READING_FLAGS,
        Flag("idcode", "", "Only the C37.118 stream with this IDCODE.", value="N", group=_GROUP),
        *WRITING_FLAGS,
    ),
)

_CODECS = LibraryFormat(
    name="c37118",
    ops=("decode", "encode", "split", "crc"),
    reference="gridproof.formats.c37118.emulator.adapter",
    faults="gridproof.formats.c37118.emulator.adapter:FAULTS",
    bugs="gridproof.formats.c37118.emulator.adapter:BUGS",
    fuzz_inputs="gridproof.formats.c37118.library.fuzz:C37118Inputs",
)
_ESTIMATORS = LibraryFormat("phasor", ("estimate",), "gridproof.formats.c37118.emulator.estimator_adapter")

MANIFEST = Manifest(kinds=(_PMU, _RECEIVER), capture_protocols=(_CAPTURES,), libraries=(_CODECS, _ESTIMATORS))
