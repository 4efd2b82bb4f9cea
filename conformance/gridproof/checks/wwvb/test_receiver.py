"""A receiver, behind an adapter or on a link, reads streams of symbols."""

from gridproof.formats.timecodes.library.cases import STREAM_SUITES
from gridproof.library.library import library_checks

globals().update(library_checks(STREAM_SUITES["wwvb"], "wwvb_receiver"))
