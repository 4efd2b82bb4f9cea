"""A library reads and writes the vectors: a check for each group of cases."""

from gridproof.library.comtrade import SUITE
from gridproof.library.library import library_checks

globals().update(library_checks(SUITE))
