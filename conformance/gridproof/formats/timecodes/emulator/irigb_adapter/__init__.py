"""IRIG-B in the reference adapter."""

from gridproof.emulators.adapter.loop import lazy_ops

OPS = lazy_ops(__name__, "decode", "encode", "receive")
