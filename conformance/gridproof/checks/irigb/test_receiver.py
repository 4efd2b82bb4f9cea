"""A receiver, behind an adapter or on a link, reads streams of symbols."""

from gridproof.library.library import library_checks
from gridproof.library.timecodes import STREAM_SUITES

globals().update(library_checks(STREAM_SUITES["irigb"], "irigb_receiver"))
