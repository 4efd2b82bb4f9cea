"""Vectors for COMTRADE (IEEE C37.111)."""
