"""Drives an outstation of IEC 60870-5-104 or -101, as its controlling station."""
