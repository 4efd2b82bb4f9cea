"""Tests a library through its adapter, in any format."""
