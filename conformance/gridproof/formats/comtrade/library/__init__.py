"""Tests libraries of COMTRADE."""
