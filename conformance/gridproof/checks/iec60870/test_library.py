"""A library decodes and encodes information elements: a check for each group of cases."""

from gridproof.library.iec60870 import SUITE
from gridproof.library.library import library_checks

globals().update(library_checks(SUITE))
