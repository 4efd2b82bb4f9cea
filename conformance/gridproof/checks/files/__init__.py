"""Checks that hold for the files of any format."""
