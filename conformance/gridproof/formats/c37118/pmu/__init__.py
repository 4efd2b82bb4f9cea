"""Drives a PMU: what the C37.118 checks are written against."""
