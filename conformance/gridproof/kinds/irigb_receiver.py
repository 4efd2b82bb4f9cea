"""A receiver of IRIG-B, which takes symbols as text and writes back each time."""

from gridproof.kinds import Kind

KIND = Kind(
    name="irigb-receiver",
    schemes=tuple(f"irigb-receiver+{link}" for link in ("tcp", "udp", "serial")),
    fixtures=("irigb_receiver",),
    profile="gridproof.timecodes.profile:ReceiverProfile",
    bench="gridproof.timecodes.receiver_bench:ReceiverBench",
    serve="gridproof.timecodes.serve:serve_receiver",
    faults="gridproof.emulators.timecodes.receiver:IRIGB_FAULTS",
    demo=("emulator://irigb-receiver?link=udp",),
)
