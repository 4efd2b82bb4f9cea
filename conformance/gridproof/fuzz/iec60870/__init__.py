"""Fuzzes an outstation."""
