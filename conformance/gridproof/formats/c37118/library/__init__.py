"""Tests libraries of C37.118."""
