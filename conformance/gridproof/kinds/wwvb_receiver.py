"""A receiver of WWVB, which takes symbols as text and writes back each time."""

from gridproof.targets.manifest import Flag, Kind

KIND = Kind(
    name="wwvb-receiver",
    schemes=tuple(f"wwvb-receiver+{link}" for link in ("tcp", "udp", "serial")),
    fixtures=("wwvb_receiver",),
    profile="gridproof.formats.timecodes.profile:ReceiverProfile",
    bench="gridproof.formats.timecodes.receiver_bench:ReceiverBench",
    serve="gridproof.formats.timecodes.emulated:serve_receiver",
    faults="gridproof.formats.timecodes.emulator.receiver:WWVB_FAULTS",
    demo=("emulator://wwvb-receiver?link=serial",),
    flags=(Flag("speed", "speed", "Pace the symbols sent to a time-code receiver: 1 is real time."),),
)
