"""Tests libraries of WWVB and IRIG-B."""
