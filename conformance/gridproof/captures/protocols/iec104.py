"""IEC 60870-5-104 in a capture."""

from gridproof.formats.iec60870.capture.demux import Iec104

PROTOCOL = Iec104
