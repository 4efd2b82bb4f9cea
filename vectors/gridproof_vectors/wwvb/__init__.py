"""Cases for WWVB."""
