"""The emulated PMU's estimator in the reference adapter."""

from gridproof.emulators.adapter.loop import lazy_ops

OPS = lazy_ops(__name__, "estimate")
