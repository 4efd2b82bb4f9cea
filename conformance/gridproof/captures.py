"""Reads captures. What a user's own code imports is listed here."""

from gridproof.formats.c37118.capture.arrays import Stream, read_c37118

__all__ = ["Stream", "read_c37118"]
