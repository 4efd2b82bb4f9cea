"""A concentrator or a client of C37.118 data."""

from gridproof.kinds import Kind

KIND = Kind(
    name="receiver",
    schemes=("tcp-listen", "udp-serve"),
    fixtures=("receiver", "client_traffic"),
    profile="gridproof.receiver.profile:ReceiverProfile",
    bench="gridproof.receiver.bench:ReceiverBench",
    serve="gridproof.receiver.serve:serve",
    faults="gridproof.emulators.concentrator.faults:FAULTS",
    fuzz="gridproof.fuzz.c37118.receiver_driver:ReceiverDriver",
    bugs="gridproof.emulators.concentrator.faults:BUGS",
    demo=("emulator://receiver",),
)
