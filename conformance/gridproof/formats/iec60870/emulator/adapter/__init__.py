"""IEC 60870-5-4 in the reference adapter."""
