"""Recordings of IRIG-B: symbol text, or a waveform."""

from gridproof.file_formats import FileFormat
from gridproof.kinds.irigb import CLAIMS

FORMAT = FileFormat(
    name="irigb",
    module="gridproof.timecodes.irigb_files",
    fixtures=("irigb_frames",),
    check_flags=CLAIMS,
    convert_flags=CLAIMS,
)
