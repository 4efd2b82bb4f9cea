"""WWVB in the reference adapter."""
