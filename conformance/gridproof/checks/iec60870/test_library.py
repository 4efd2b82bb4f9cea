"""A library decodes and encodes information elements: a check for each group of cases."""

from gridproof.formats.iec60870.library.cases import TOPICS, adapter_cases
from gridproof.library.library import library_checks

CHECKS = {
    "iec60870.library.printed": ("IEC 60870-5-4 figures 41, 45",
        "The values that the standard prints are read as printed."),
    "iec60870.library.simple": ("IEC 60870-5-4 6.1 to 6.7",
        "Numbers, bit strings and octet strings are read as declared."),
    "iec60870.library.compound": ("IEC 60870-5-4 6.8",
        "Values with flags, signs or quality, and counters, are read as declared."),
    "iec60870.library.time": ("IEC 60870-5-4 6.8, figures 46 to 48", "Each field of a time is read as declared."),
    "iec60870.library.mode-2": ("IEC 60870-5-4 4.10", "In mode 2, octet 1 comes last."),
    "iec60870.library.malformed": ("IEC 60870-5-4 4.2, 4.4",
        "Too few octets, and bits that are no word of their code, are refused."),
    "iec60870.library.encode": ("IEC 60870-5-4 5, 6", "Legal values are encoded as declared."),
}  # fmt: skip
globals().update(library_checks(CHECKS, adapter_cases, TOPICS))
