"""A library reads and writes the vectors: a check for each group of cases."""

from gridproof.formats.c37118.library.cases import adapter_cases
from gridproof.formats.c37118.library.facts import TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "c37118.library.printed": ("C37.118-2005 6.2.3, Tables 2, B.1, Annex D",
        "The printed examples have the values printed beside them."),
    "c37118.library.common-words": ("C37.118-2005 6.2.1, Table 4",
        "IDCODE, SOC and the fraction are read over their whole ranges."),
    "c37118.library.time-quality": ("C37.118-2005 6.2.2, Tables 5, 6",
        "Every time quality code and leap second bit is read."),
    "c37118.library.commands": ("C37.118-2005 6.6, Table 13", "Every command is read, with extended data of any size."),
    "c37118.library.headers": ("C37.118-2005 6.5", "A header's text is read at any length."),
    "c37118.library.configuration": ("C37.118-2005 6.4, Table 10",
        "Every field of CFG-1 and CFG-2 is read over its whole range."),
    "c37118.library.formats": ("C37.118-2005 6.3, Table 8", "Data is read and scaled in all 16 formats."),
    "c37118.library.extremes": ("C37.118-2005 6.3, Table 8",
        "Phasors, FREQ, DFREQ and analogs are read to the ends of their ranges."),
    "c37118.library.stat": ("C37.118-2005 6.3.1", "Every field of STAT is read."),
    "c37118.library.several-pmus": ("C37.118-2005 6.3, 6.4",
        "A frame may hold several PMUs, each with its own format."),
    "c37118.library.sizes": ("C37.118-2005 6.2.1, Table 4", "Frames are read from the smallest to the largest."),
    "c37118.library.absent-data": ("C37.118.2-2011 6.3.1", "A value tagged as absent is not taken for a measurement."),
    "c37118.library.cfg3": ("C37.118.2-2011 CFG-3", "Every field of CFG-3 is read, in one frame or in fragments."),
    "c37118.library.cfg3-scaling": ("C37.118.2-2011 CFG-3, PHSCALE", "Data is scaled and rotated as CFG-3 says."),
    "c37118.library.bad-crc": ("C37.118-2005 6.2.1", "A frame with a wrong CHK is refused."),
    "c37118.library.bad-framing": ("C37.118-2005 6.2.1, Table 4", "A frame with a wrong SYNC or FRAMESIZE is refused."),
    "c37118.library.bad-counts": ("C37.118-2005 6.3, 6.4", "A frame whose size does not fit its counts is refused."),
    "c37118.library.reserved-values": ("C37.118-2005 6.2 to 6.6",
        "A frame with a reserved value is refused, or else read right."),
    "c37118.library.streams": ("C37.118-2005 6.2.1, Annex I", "Frames are found in a stream, wherever it is cut."),
    "c37118.library.resynchronisation": ("C37.118-2005 6.2.1",
        "After garbage or a damaged frame, the next frames are found."),
    "c37118.library.encode-data": ("C37.118-2005 6.3", "Data is written to the resolution of its format."),
    "c37118.library.encode-configuration": ("C37.118-2005 6.4",
        "A configuration is written with every field as given."),
    "c37118.library.encode-headers": ("C37.118-2005 6.5", "A header is written with every field as given."),
    "c37118.library.encode-commands": ("C37.118-2005 6.6", "A command is written with every field as given."),
}  # fmt: skip
globals().update(library_checks(CHECKS, adapter_cases, TOPICS))
