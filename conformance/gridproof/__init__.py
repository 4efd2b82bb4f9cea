"""Gridproof: the conformance suite. The names listed here are what a user's own checks import."""

from gridproof.core.catalogue import check
from gridproof.core.verdicts import fail, not_applicable, not_measured, warn

__all__ = ["check", "fail", "not_applicable", "not_measured", "warn"]
