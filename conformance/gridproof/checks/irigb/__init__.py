"""The checks of IRIG-B."""
