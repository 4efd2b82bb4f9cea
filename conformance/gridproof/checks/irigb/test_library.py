"""A library decodes and encodes single frames: a check for each group of cases."""

from gridproof.library.library import library_checks
from gridproof.library.timecodes import FRAME_SUITES

globals().update(library_checks(FRAME_SUITES["irigb"]))
