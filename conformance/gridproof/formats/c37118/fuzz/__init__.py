"""Fuzzing of C37.118 devices."""
