"""The `gridproof` command, whose emulators also take each withholding as the name of a fault."""

from gridproof.cli import main
from gridproof.emulators.faults import Fault
from gridproof.formats.c37118.emulator.concentrator import launch as concentrator
from gridproof.formats.c37118.emulator.pmu import launch as pmu
from gridproof.formats.iec60870.emulator import launch as outstation
from support.withholding import outstations, pmus, receivers

for emulator, module in ((pmu, pmus), (concentrator, receivers), (outstation, outstations)):
    for each in module.WITHHOLDINGS:
        emulator._PLANTABLE[each.name] = Fault(each.name, "", "", getattr(module, each.name))
main()
