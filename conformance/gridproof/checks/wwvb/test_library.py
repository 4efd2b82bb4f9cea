"""A library decodes and encodes single frames: a check for each group of cases."""

from gridproof.formats.timecodes.library.cases import wwvb_cases
from gridproof.formats.timecodes.library.facts import WWVB_TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "wwvb.library.printed": ("WWVB 2013 Table 10", "The minute that the text prints is read and written as printed."),
    "wwvb.library.am": ("WWVB 2013 Table 1", "Each field of an AM frame is read, in minutes of 59, 60 and 61 seconds."),
    "wwvb.library.pm": ("WWVB 2013 4, Tables 4, 8", "The time word and every word of Tables 4 and 8 are read."),
    "wwvb.library.message": ("WWVB 2013 5", "A message frame is read as one, and never as a time."),
    "wwvb.library.hamming": ("WWVB 2013 4.3",
        "One error in the time word is corrected, or else one or two are detected."),
    "wwvb.library.malformed": ("WWVB 2013 Table 1", "An AM frame that names no time is refused."),
    "wwvb.library.encode": ("WWVB 2013 4",
        "Both codes are written through changes of DST, leap seconds, leap days and year ends."),
    "wwvb.library.six-minute": ("WWVB 2013 7, Table 11",
        "The six-minute symbol written is that for the time and the DST state."),
}  # fmt: skip
globals().update(library_checks(CHECKS, wwvb_cases, WWVB_TOPICS))
