"""From a capture's packets to ordered streams of bytes. Knows no format."""
