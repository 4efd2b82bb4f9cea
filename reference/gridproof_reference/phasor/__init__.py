"""Test signals, their true values, the tests and limits of accuracy, and estimators."""
