"""Builds an emulated outstation on one of its links."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator

from gridproof.core.clock import Clock
from gridproof.emulators.faults import known_in, planted
from gridproof.emulators.server import Server
from gridproof.formats.iec60870.emulator.device import Outstation, Parts
from gridproof.formats.iec60870.emulator.faults import BUGS, FAULTS
from gridproof.links.base import host_and_port
from gridproof.targets.profile import Section

_PLANTABLE = FAULTS | BUGS


class Options(Section):
    """The parameters of `emulator://outstation`: 104 on TCP, or 101 on serial."""

    link: Literal["tcp", "serial"] = "tcp"
    fault: Annotated[str, AfterValidator(known_in(_PLANTABLE))] = ""

    def parts(self) -> Parts:
        return planted(self.fault, _PLANTABLE, Parts())


class Launched:
    def __init__(self, options: Options, device: Outstation, host: str, port: int) -> None:
        self._options, self.device = options, device
        self.server = Server(Clock(), host)
        if options.link == "serial":  # A pseudo-terminal refuses to be opened with parity.
            self.url = f"iec101://{self.server.open_serial(device)}?baud=115200&parity=N"
        else:
            self.url = f"iec104://{host_and_port(host, self.server.listen_tcp(device.accept, port))}"

    def restart(self) -> bool:
        with self.server.lock:
            self.device.parts = self._options.parts()
        return True
