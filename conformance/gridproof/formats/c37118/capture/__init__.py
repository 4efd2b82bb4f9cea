"""C37.118 streams in a capture."""
