"""A library reads and writes the vectors: a check for each group of cases."""

from gridproof.formats.comtrade.library.cases import adapter_cases
from gridproof.formats.comtrade.library.facts import TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "comtrade.library.printed": ("C37.111-2013 8.7, Annexes C, E, F", "The printed samples are read as printed."),
    "comtrade.library.configuration": ("C37.111-2013 7.4", "Every field of the configuration is read as written."),
    "comtrade.library.values": ("C37.111-2013 7.4.4, 8.4, 8.6",
        "Analog values are ax+b, and each status value is its channel's."),
    "comtrade.library.missing": ("C37.111-2013 8.4, 8.6",
        "The revision's marker means a missing value, and nothing else does."),
    "comtrade.library.time": ("C37.111-2013 7.4.7, 7.4.10",
        "Samples are timed by the rates, or by the timestamps times timemult."),
    "comtrade.library.files": ("C37.111-2013 5.1, 10", "A record is read from separate files and from a single file."),
    "comtrade.library.quirks": ("C37.111-2013 7.4, 8.4",
        "A record with a common departure is read as meant, or refused."),
    "comtrade.library.malformed": ("C37.111-2013 7.6, 8.4", "A record whose samples cannot be told is refused."),
    "comtrade.library.write": ("C37.111-2013 7, 8, 10", "A record is written as given, in files that conform."),
}  # fmt: skip
globals().update(library_checks(CHECKS, adapter_cases, TOPICS))
