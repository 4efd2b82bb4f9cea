"""The emulated concentrator on the bench, and for `gridproof serve receiver`."""

from __future__ import annotations

import socket
from collections.abc import Callable

from gridproof.core.clock import Clock
from gridproof.core.errors import UsageError
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import Server
from gridproof.formats.c37118.emulator.concentrator.device import OUTPUT_IDCODE
from gridproof.formats.c37118.emulator.concentrator.launch import SECOND_IDCODE, Options, build, launch_beside
from gridproof.formats.c37118.receiver.bench import ReceiverBench
from gridproof.formats.c37118.receiver.profile import Output, ReceiverProfile
from gridproof.links.base import Link
from gridproof.links.urls import link_for
from gridproof.targets.profile import EmulatedProfile, Target, emulator_options

_LINKS = {"tcp": ("tcp-listen", 4712, socket.SOCK_STREAM), "udp": ("udp-serve", 4713, socket.SOCK_DGRAM)}


class EmulatedReceiverProfile(EmulatedProfile, ReceiverProfile):
    options_model = Options
    own_parts = ("second_input", "output", "adapter")


class EmulatedReceiverBench(ReceiverBench):
    _pace_s = 0.0005

    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target)
        # It tries to connect many times a second.
        self.profile = self.profile.model_copy(update={"connect_wait_s": self.profile.timeout_s})
        self._restart: Callable[[], bool] = lambda: False

    def restart(self) -> bool:
        return self._restart()

    def _connections(self) -> tuple[list[Link], list[int], Output | None]:
        options, idcode = emulator_options(self.profile.url, Options), self.profile.idcode
        links, output_url, self._restart = launch_beside(options, idcode, self.resources)
        return links, [idcode, SECOND_IDCODE], Output(url=output_url, idcode=OUTPUT_IDCODE)


def serve(target: Target, address: Address) -> Served:
    """It keeps trying the ports on which a run will listen."""
    profile = target.profile
    assert isinstance(profile, ReceiverProfile)
    options = emulator_options(profile.url, Options)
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
