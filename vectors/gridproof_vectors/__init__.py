"""The standards' examples as data."""
