"""scapy layers for IEEE C37.118. Importing this binds them to ports 4712 and 4713.

scapy is under the GPL, so no other part of Gridproof imports this package or scapy.
"""

from gridproof.scapy.bodies import (
    C37118Analog,
    C37118Analog3,
    C37118Block,
    C37118Command,
    C37118Config1,
    C37118Config2,
    C37118Config3,
    C37118Data,
    C37118Digital,
    C37118Fragment,
    C37118Header,
    C37118Phasor,
    C37118Phasor3,
    C37118Pmu,
    C37118Pmu3,
)
from gridproof.scapy.framing import C37118, C37118More, forget_configs, frames

__all__ = [
    "C37118", "C37118Analog", "C37118Analog3", "C37118Block", "C37118Command", "C37118Config1", "C37118Config2",
    "C37118Config3", "C37118Data", "C37118Digital", "C37118Fragment", "C37118Header", "C37118More", "C37118Phasor",
    "C37118Phasor3", "C37118Pmu", "C37118Pmu3", "forget_configs", "frames",
]  # fmt: skip
