"""Judges how well a device measures, however it is attached."""

from gridproof.accuracy.functions import assert_accurate

__all__ = ["assert_accurate"]
