"""COMTRADE in the reference adapter."""
