"""The emulated concentrator, for `gridproof serve receiver`."""

from __future__ import annotations

import socket

from gridproof.core.clock import Clock
from gridproof.core.errors import UsageError
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import Server
from gridproof.formats.c37118.emulator.concentrator.launch import OUTPUT_IDCODE, SECOND_IDCODE, Options, build
from gridproof.formats.c37118.receiver.profile import ReceiverProfile
from gridproof.links.urls import link_for
from gridproof.targets.profile import emulator_options

_LINKS = {"tcp": ("tcp-listen", 4712, socket.SOCK_STREAM), "udp": ("udp-serve", 4713, socket.SOCK_DGRAM)}


def serve(profile: ReceiverProfile, address: Address) -> Served:
    """It keeps trying the ports on which a run will listen."""
    options = emulator_options(profile.url, Options) or Options()
    if options.link not in _LINKS:
        raise UsageError("serve has a receiver on tcp or udp; for serial, run emulator://receiver?link=serial")
    scheme, default_port, kind = _LINKS[options.link]
    host = address.host
    with socket.socket(type=kind) as first, socket.socket(type=kind) as second:
        for probe in (first, second):
            probe.bind((host, 0))
        given = default_port if address.port is None else address.port
        ports = [given or first.getsockname()[1], second.getsockname()[1]]
    device = build(options, [link_for(f"{options.link}://{host}:{port}") for port in ports], profile.idcode)
    server = Server(Clock(), host)
    output_port = server.listen_tcp(device.accept, address.data_port or 0)
    text = (
        f'version = 1\nkind = "receiver"\nurl = "{scheme}://{host}:{ports[0]}"\nidcode = {profile.idcode}\n'
        f'\n[second_input]\nurl = "{scheme}://{host}:{ports[1]}"\nidcode = {SECOND_IDCODE}\n'
        f'\n[output]\nurl = "tcp://{host}:{output_port}"\nidcode = {OUTPUT_IDCODE}\n'
    )
    return Served(f"{scheme}://{host}:{ports[0]}", text, lambda: server.serve(device))
