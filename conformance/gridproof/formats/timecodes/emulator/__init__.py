"""Emulated generators and receivers of WWVB and IRIG-B."""
