"""Recordings of IRIG-B: symbol text, or a waveform."""

from gridproof.kinds.irigb import CLAIMS
from gridproof.targets.file_formats import FileFormat

FORMAT = FileFormat(
    name="irigb",
    module="gridproof.formats.timecodes.irigb_files",
    fixtures=("irigb_frames",),
    check_flags=CLAIMS,
    convert_flags=CLAIMS,
)
