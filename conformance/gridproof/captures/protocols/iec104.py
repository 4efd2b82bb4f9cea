"""IEC 60870-5-104 in a capture."""

from gridproof.captures.iec104.sorting import Iec104

PROTOCOL = Iec104
