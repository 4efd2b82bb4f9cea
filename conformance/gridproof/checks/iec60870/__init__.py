"""IEC 60870-5-4, and as much of 101 and 104 as carries its elements."""
