"""IEC 60870-5-4 information elements. The names listed here are the public ones."""

from gridproof_reference.iec60870.elements import Decoded, Element
from gridproof_reference.iec60870.fields import EncodeError
from gridproof_reference.iec60870.notation import declare
from gridproof_reference.iec60870.standard import ELEMENTS

__all__ = ["ELEMENTS", "Decoded", "Element", "EncodeError", "declare"]
