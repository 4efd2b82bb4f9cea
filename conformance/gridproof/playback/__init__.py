"""A plan as files for a test set, and the judging of what a PMU sent while they were played."""
