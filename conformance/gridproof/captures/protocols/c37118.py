"""C37.118 in a capture."""

from gridproof.formats.c37118.capture.demux import C37118

PROTOCOL = C37118
