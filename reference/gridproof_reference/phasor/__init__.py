"""Test signals, their true phasors, TVE, the limits on it, and estimators."""
