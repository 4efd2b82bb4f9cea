"""A library decodes and encodes single frames: a check for each group of cases."""

from gridproof.formats.timecodes.library.cases import irigb_cases
from gridproof.formats.timecodes.library.facts import IRIGB_TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "irigb.library.printed": ("C37.118-2005 F.1.4.2 to F.1.4.4",
        "The counts that the text prints are read as printed."),
    "irigb.library.time": ("C37.118-2005 F.1.3, F.1.4.1", "Each weight of the BCD time and the year is read."),
    "irigb.library.control": ("C37.118-2005 Table F.1",
        "Each control bit is read, and the offset leads to UTC by the sign given."),
    "irigb.library.malformed": ("C37.118-2005 F.1.3", "A frame that names no time is refused."),
    "irigb.library.encode": ("C37.118-2005 F.1.3, Table F.1",
        "Time, control bits, parity and binary seconds are written."),
}  # fmt: skip
globals().update(library_checks(CHECKS, irigb_cases, IRIGB_TOPICS))
