"""The checks of WWVB."""
