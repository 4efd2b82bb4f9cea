"""Vectors for IEEE C37.118."""
