"""Cases for IRIG-B."""
