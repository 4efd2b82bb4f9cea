"""Tests a generator of a time code, live or from a recording."""
