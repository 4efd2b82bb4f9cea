"""A plan as files for a relay test set, and the judging of what a PMU sent while they were played."""
