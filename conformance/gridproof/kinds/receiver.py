"""A concentrator or a client of C37.118 data."""

from gridproof.targets.manifest import Kind

KIND = Kind(
    name="receiver",
    schemes=("tcp-listen", "udp-serve"),
    fixtures=("receiver", "client_traffic"),
    profile="gridproof.formats.c37118.receiver.profile:ReceiverProfile",
    bench="gridproof.formats.c37118.receiver.bench:ReceiverBench",
    serve="gridproof.formats.c37118.emulated.receiver:serve",
    faults="gridproof.formats.c37118.emulator.concentrator.faults:FAULTS",
    fuzz="gridproof.formats.c37118.fuzz.receiver_driver:ReceiverDriver",
    bugs="gridproof.formats.c37118.emulator.concentrator.faults:BUGS",
    demo=("emulator://receiver",),
)
