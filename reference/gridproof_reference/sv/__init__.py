"""Sampled Values (IEC 61850-9-2, 9-2 LE and IEC 61869-9), as far as a source of test signals needs them."""

from gridproof_reference.sv.codec import decode, encode
from gridproof_reference.sv.frames import Asdu, Frame

__all__ = ["Asdu", "Frame", "decode", "encode"]
