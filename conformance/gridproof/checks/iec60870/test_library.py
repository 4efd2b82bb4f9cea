"""A library decodes and encodes information elements: a check for each group of cases."""

from gridproof.formats.iec60870.library.cases import SUITE
from gridproof.library.library import library_checks

globals().update(library_checks(SUITE))
