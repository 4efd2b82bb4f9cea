"""The emulated outstation."""
