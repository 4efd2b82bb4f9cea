"""Builds an emulated outstation on one of its links."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator

from gridproof.core.clock import Clock
from gridproof.emulators.faults import find_fault
from gridproof.emulators.server import LOOPBACK, Server
from gridproof.formats.iec60870.emulator.bugs import BUGS
from gridproof.formats.iec60870.emulator.device import Outstation, Parts, Session101, Session104
from gridproof.formats.iec60870.emulator.faults import FAULTS
from gridproof.targets.profile import Section
from gridproof_reference.iec60870.asdu import Sizes

_PLANTABLE = FAULTS | BUGS


class Options(Section):
    """The parameters of `emulator://outstation`: 104 on TCP, or 101 on serial."""

    link: Literal["tcp", "serial"] = "tcp"
    fault: Annotated[str, AfterValidator(lambda name: name and find_fault(name, _PLANTABLE).name)] = ""

    def parts(self) -> Parts:
        return _PLANTABLE[self.fault].plant(Parts()) if self.fault else Parts()


@dataclass(frozen=True)
class Launched:
    server: Server
    device: Outstation
    url: str
    options: Options

    def restart(self) -> bool:
        with self.server.lock:
            self.device.parts = self.options.parts()
        return True


def launch(
    options: Options,
    common_address: int,
    sizes: Sizes,
    address: int,
    address_size: int,
    host: str = LOOPBACK,
    port: int = 0,
) -> Launched:
    serial, server = options.link == "serial", Server(Clock(), host)
    device = Outstation(
        Session101 if serial else Session104, options.parts(), common_address, sizes, address, address_size
    )
    if serial:  # A pseudo-terminal refuses to be opened with parity.
        return Launched(server, device, f"iec101://{server.open_serial(device)}?parity=N", options)
    return Launched(
        server,
        device,
        f"iec104://{f'[{host}]' if ':' in host else host}:{server.listen_tcp(device.accept, port)}",
        options,
    )
