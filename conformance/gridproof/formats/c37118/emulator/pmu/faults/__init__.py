"""The faults that can be planted in the emulated PMU: at least one for each check."""

from gridproof.formats.c37118.emulator.pmu.faults import accuracy, commands, configuration, frames, timing

FAULTS = {
    fault.name: fault for module in (frames, configuration, commands, timing, accuracy) for fault in module.FAULTS
}
