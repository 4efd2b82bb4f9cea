"""The emulated concentrator."""
