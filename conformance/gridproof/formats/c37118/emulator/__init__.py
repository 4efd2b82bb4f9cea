"""An emulated PMU, concentrator and library, with their planted faults."""
