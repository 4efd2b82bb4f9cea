"""A receiver of IRIG-B, which takes symbols as text and writes back each time."""

from gridproof.targets.manifest import Kind

KIND = Kind(
    name="irigb-receiver",
    schemes=tuple(f"irigb-receiver+{link}" for link in ("tcp", "udp", "serial")),
    fixtures=("irigb_receiver",),
    profile="gridproof.formats.timecodes.profile:ReceiverProfile",
    bench="gridproof.formats.timecodes.receiver_bench:ReceiverBench",
    serve="gridproof.formats.timecodes.emulated:serve_receiver",
    faults="gridproof.formats.timecodes.emulator.receiver:IRIGB_FAULTS",
    demo=("emulator://irigb-receiver?link=udp",),
)
