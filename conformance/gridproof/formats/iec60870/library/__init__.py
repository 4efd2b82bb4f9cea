"""Tests libraries of IEC 60870-5-4."""
