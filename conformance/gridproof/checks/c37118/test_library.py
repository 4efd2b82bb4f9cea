"""A library reads and writes the vectors: a check for each group of cases."""

from gridproof.formats.c37118.library.cases import SUITE
from gridproof.library.library import library_checks

globals().update(library_checks(SUITE))
