"""Gridproof: the conformance suite. The names listed here are what a user's own checks import."""

from gridproof.catalogue import check
from gridproof.verdicts import fail, not_applicable, not_measured, warn

__all__ = ["check", "fail", "not_applicable", "not_measured", "warn"]
