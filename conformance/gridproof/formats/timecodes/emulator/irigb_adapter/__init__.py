"""IRIG-B in the reference adapter."""
