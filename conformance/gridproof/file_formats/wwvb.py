"""Recordings of WWVB: symbol text, or a waveform."""

from gridproof.formats.timecodes.manifest import CLAIMS
from gridproof.targets.file_formats import FileFormat

FORMAT = FileFormat(
    name="wwvb",
    module="gridproof.formats.timecodes.wwvb_files",
    fixtures=("wwvb_frames",),
    check_flags=CLAIMS,
    convert_flags=CLAIMS,
)
