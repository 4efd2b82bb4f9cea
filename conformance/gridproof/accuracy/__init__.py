"""Judges how well a device measures, however it is attached."""
