"""The emulated PMU's estimator in the reference adapter."""
