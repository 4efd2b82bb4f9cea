"""Tests a PDC or a client, by playing the PMU."""
