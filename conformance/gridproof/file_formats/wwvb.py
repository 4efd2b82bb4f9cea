"""Recordings of WWVB: symbol text, or a waveform."""

from gridproof.file_formats import FileFormat
from gridproof.kinds.wwvb import CLAIMS

FORMAT = FileFormat(
    name="wwvb",
    module="gridproof.timecodes.wwvb_files",
    fixtures=("wwvb_frames",),
    check_flags=CLAIMS,
    convert_flags=CLAIMS,
)
