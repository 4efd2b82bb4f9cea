"""Tests a receiver of a time code on a link."""
