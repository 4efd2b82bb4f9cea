"""C37.118 in the reference adapter."""
