"""Time codes as symbol text, WAV files and logs: reading, writing, and decoding them to times."""
