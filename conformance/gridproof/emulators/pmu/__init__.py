"""The emulated PMU."""
