"""IEC 60870-5-104 in a capture."""
