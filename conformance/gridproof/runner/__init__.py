"""Pairs checks with devices, under pytest or for files without it, and writes the reports however the run ends."""
