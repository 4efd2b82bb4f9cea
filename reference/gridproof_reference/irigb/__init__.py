"""IRIG-B with the control bits of C37.118-2005 Annex F. The names listed here are the public ones."""

from gridproof_reference.irigb.clock import Clock
from gridproof_reference.irigb.frames import Conventions, Frame, decode, encode

__all__ = ["Clock", "Conventions", "Frame", "decode", "encode"]
