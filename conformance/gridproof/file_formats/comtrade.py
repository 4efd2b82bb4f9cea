"""COMTRADE records: any one file of a record, a single CFF, or a folder of records."""

from gridproof.targets.file_formats import FileFormat
from gridproof.targets.manifest import Flag

_ENCODING = Flag("encoding", "", "The encoding of a COMTRADE record's text, such as cp1251, in place of a guess.")
WRITING_FLAGS = (
    Flag("revision", "", "The COMTRADE revision to write: 1991, 1999, 2001 or 2013."),
    Flag("data-type", "", "The COMTRADE data type to write: ASCII, BINARY, BINARY32 or FLOAT32."),
    Flag("rate", "", "Resample a COMTRADE record to this many samples a second."),
    Flag("lossy", "", "Convert even if something is lost.", switch=True),
)

FORMAT = FileFormat(
    name="comtrade",
    module="gridproof.formats.comtrade.records.file_format",
    fixtures=("comtrade_record",),
    check_flags=(_ENCODING,),
    convert_flags=(_ENCODING, *WRITING_FLAGS),
    grouped=True,
)
