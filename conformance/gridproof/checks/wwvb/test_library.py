"""A library decodes and encodes single frames: a check for each group of cases."""

from gridproof.formats.timecodes.library.cases import FRAME_SUITES
from gridproof.library.library import library_checks

globals().update(library_checks(FRAME_SUITES["wwvb"]))
