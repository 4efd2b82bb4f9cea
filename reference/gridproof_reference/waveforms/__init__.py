"""Time codes as signals: modulators, demodulators, and finding the second and the frame unaided."""
