"""Watching a live stream: `gridproof watch`."""
