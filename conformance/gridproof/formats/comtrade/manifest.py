"""What Gridproof offers for COMTRADE."""

from gridproof.targets.manifest import Emulator, FileFormat, Flag, Kind, LibraryFormat, Manifest

_GROUP = "COMTRADE"
_ENCODING = Flag(
    "encoding",
    "",
    "The encoding of a COMTRADE record's text, such as cp1251, in place of a guess.",
    value="NAME",
    group=_GROUP,
)
WRITING_FLAGS = (
    Flag("revision", "", "The COMTRADE revision to write: 1991, 1999, 2001 or 2013.", value="YEAR", group=_GROUP),
    Flag(
        "data-type",
        "",
        "The COMTRADE data type to write: ASCII, BINARY, BINARY32 or FLOAT32.",
        value="TYPE",
        group=_GROUP,
    ),
    Flag("rate", "", "Resample a COMTRADE record to this many samples a second.", value="HZ", group=_GROUP),
    Flag("lossy", "", "Convert even if something is lost.", switch=True, group=_GROUP),
)

_RECORDS = FileFormat(
    name="comtrade",
    reader="gridproof.formats.comtrade.records.file_format:RecordReader",
    fixtures=("comtrade_record",),
    check_flags=(_ENCODING,),
    convert_flags=(_ENCODING, *WRITING_FLAGS),
    grouped=True,
)

# A real record goes to `gridproof check`. As a kind of device there is only the emulated one.
_PROFILE = "gridproof.formats.comtrade.emulated:RecordProfile"
_BENCH = "gridproof.formats.comtrade.emulated:EmulatedRecordBench"
_EMULATED_RECORD = Kind(
    name="comtrade",
    schemes=(),
    fixtures=("comtrade_record", "folder"),
    profile=_PROFILE,
    bench=_BENCH,
    emulator=Emulator(
        profile=_PROFILE,
        bench=_BENCH,
        serve="gridproof.formats.comtrade.emulated:serve",
        faults=("gridproof.formats.comtrade.emulator.faults:RECORD_FAULTS",),
        demo=tuple(f"emulator://comtrade?form={form}" for form in ("ascii", "cff", "phasor", "two-rates")),
    ),
)

_LIBRARIES = LibraryFormat(
    name="comtrade",
    ops=("read", "write"),
    reference="gridproof.formats.comtrade.emulator.adapter",
    faults="gridproof.formats.comtrade.emulator.adapter:FAULTS",
    bugs="gridproof.formats.comtrade.emulator.adapter:BUGS",
    fuzz_inputs="gridproof.formats.comtrade.library.fuzz:ComtradeInputs",
)

MANIFEST = Manifest(kinds=(_EMULATED_RECORD,), file_formats=(_RECORDS,), libraries=(_LIBRARIES,))
