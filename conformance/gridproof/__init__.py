"""Gridproof: the conformance suite."""
