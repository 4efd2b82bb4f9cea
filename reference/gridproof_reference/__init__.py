"""The oracle: bytes in, values and findings out."""
