"""What Gridproof offers for WWVB and IRIG-B. On a link, their symbols travel as text."""

from gridproof.targets.manifest import Emulator, FileFormat, Flag, Kind, LibraryFormat, Manifest

_GROUP = "WWVB and IRIG-B"
_WWVB_CLAIMS = (
    Flag(
        "zone",
        "claims.zone",
        "The zone that a time code follows: a name, an offset or a POSIX rule.",
        value="ZONE",
        group=_GROUP,
    ),
    Flag(
        "first-year",
        "claims.first_year",
        "The first of the 100 years that a time code can name (default 2000).",
        value="YEAR",
        group=_GROUP,
    ),
)
IRIGB_CLAIMS = (
    *_WWVB_CLAIMS,
    Flag(
        "parity",
        "claims.parity",
        "IRIG-B's parity, even or odd. Without it, either passes.",
        value="even|odd",
        group=_GROUP,
    ),
    Flag(
        "offset-sign",
        "claims.offset_sign",
        "Whether to subtract or add IRIG-B's offset. Without it, either passes.",
        value="subtract|add",
        group=_GROUP,
    ),
)
_FRAMES = Flag("frames", "frames", "How many frames of a live time code to receive.", value="N", group=_GROUP)
_SPEED = Flag(
    "speed", "speed", "Pace the symbols sent to a time-code receiver: 1 is real time.", value="FACTOR", group=_GROUP
)


def _generator(code: str, faults: str, demo_links: tuple[str, ...], flags: tuple[Flag, ...]) -> Kind:
    return Kind(
        name=code,
        schemes=tuple(f"{code}+{link}" for link in ("tcp", "udp", "udp-listen", "serial")),
        fixtures=(f"{code}_frames",),
        profile="gridproof.formats.timecodes.profile:GeneratorProfile",
        bench="gridproof.formats.timecodes.generator.bench:GeneratorBench",
        flags=flags,
        emulator=Emulator(
            profile="gridproof.formats.timecodes.emulated:EmulatedGeneratorProfile",
            bench="gridproof.formats.timecodes.emulated:EmulatedGeneratorBench",
            serve="gridproof.formats.timecodes.emulated:serve_generator",
            faults=(faults,),
            demo=tuple(f"emulator://{code}?link={link}" for link in demo_links),
        ),
    )


def _receiver(code: str, faults: str, demo_link: str) -> Kind:
    return Kind(
        name=f"{code}-receiver",
        schemes=tuple(f"{code}-receiver+{link}" for link in ("tcp", "udp", "serial")),
        fixtures=(f"{code}_receiver",),
        profile="gridproof.formats.timecodes.profile:ReceiverProfile",
        bench="gridproof.formats.timecodes.receiver.bench:ReceiverBench",
        flags=(_SPEED,),
        emulator=Emulator(
            profile="gridproof.formats.timecodes.emulated:EmulatedReceiverProfile",
            bench="gridproof.formats.timecodes.emulated:EmulatedReceiverBench",
            serve="gridproof.formats.timecodes.emulated:serve_receiver",
            faults=(faults,),
            demo=(f"emulator://{code}-receiver?link={demo_link}",),
        ),
    )


def _recordings(code: str, flags: tuple[Flag, ...]) -> FileFormat:
    return FileFormat(
        name=code,
        reader="gridproof.formats.timecodes.generator.file_format:RecordingReader",
        reader_arguments=(code,),
        fixtures=(f"{code}_frames",),
        check_flags=flags,
        convert_flags=flags,
    )


_KINDS = (
    _generator("irigb", "gridproof.formats.timecodes.emulator.irigb_faults:FAULTS", ("serial", "am"), IRIGB_CLAIMS),
    _generator(
        "wwvb", "gridproof.formats.timecodes.emulator.wwvb_faults:FAULTS", ("tcp", "baseband"), (*_WWVB_CLAIMS, _FRAMES)
    ),
    _receiver("irigb", "gridproof.formats.timecodes.emulator.receiver:IRIGB_FAULTS", "udp"),
    _receiver("wwvb", "gridproof.formats.timecodes.emulator.receiver:WWVB_FAULTS", "serial"),
)
_IRIGB_LIBRARIES = LibraryFormat(
    name="irigb",
    ops=("decode", "encode", "receive"),
    reference="gridproof.formats.timecodes.emulator.irigb_adapter",
    faults="gridproof.formats.timecodes.emulator.irigb_adapter:FAULTS",
    bugs="gridproof.formats.timecodes.emulator.irigb_adapter:BUGS",
    fuzz_inputs="gridproof.formats.timecodes.library.fuzz:IrigbInputs",
)
_WWVB_LIBRARIES = LibraryFormat(
    name="wwvb",
    ops=("decode_am", "decode_pm", "encode", "receive"),
    reference="gridproof.formats.timecodes.emulator.wwvb_adapter",
    faults="gridproof.formats.timecodes.emulator.wwvb_adapter:FAULTS",
    bugs="gridproof.formats.timecodes.emulator.wwvb_adapter:BUGS",
    fuzz_inputs="gridproof.formats.timecodes.library.fuzz:WwvbInputs",
)

MANIFEST = Manifest(
    kinds=_KINDS,
    file_formats=(_recordings("irigb", IRIGB_CLAIMS), _recordings("wwvb", _WWVB_CLAIMS)),
    libraries=(_IRIGB_LIBRARIES, _WWVB_LIBRARIES),
)
