"""The result record, and the files drawn from it."""
