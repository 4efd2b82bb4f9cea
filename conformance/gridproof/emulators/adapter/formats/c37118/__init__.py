"""C37.118 in the reference adapter."""

from gridproof.emulators.adapter.formats.c37118.bugs import BUGS
from gridproof.emulators.adapter.formats.c37118.faults import FAULTS
from gridproof.emulators.adapter.formats.c37118.ops import OPS

__all__ = ["BUGS", "FAULTS", "OPS"]
