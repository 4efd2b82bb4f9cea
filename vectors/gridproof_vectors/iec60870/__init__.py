"""Vectors for IEC 60870-5-4, derived from the declaration of each element."""
