"""C37.118 in a capture."""

from gridproof.captures.c37118.sorting import C37118

PROTOCOL = C37118
