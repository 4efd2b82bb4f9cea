"""Test signals as Sampled Values, for a PMU that takes its input from a merging unit."""
