"""Builds an emulated PMU on one of its links."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gridproof.clock import Clock
from gridproof.emulators.faults import find_fault
from gridproof.emulators.pmu.bugs import BUGS
from gridproof.emulators.pmu.device import EmulatedPmu, Parts
from gridproof.emulators.pmu.faults import FAULTS
from gridproof.emulators.pmu.settings import Settings, can_report_at
from gridproof.emulators.server import LOOPBACK, Server, free_udp_port
from gridproof.errors import UsageError
from gridproof.profile import Section
from gridproof.sources.actuators import Request

_PLANTABLE = FAULTS | BUGS


def _known_fault(name: str) -> str:
    return find_fault(name, _PLANTABLE).name if name else name


class Options(Section):
    """The parameters of `emulator://pmu`, beside the flags that any target takes."""

    link: Literal["tcp", "udp", "tcp-udp", "spontaneous", "serial"] = "tcp"
    fault: Annotated[str, AfterValidator(_known_fault)] = ""
    format: Annotated[int, Field(ge=0, le=15)] = 15


@dataclass(frozen=True)
class Launched:
    server: Server
    pmu: EmulatedPmu
    url: str

    def act(self, request: Request) -> Request:
        with self.server.lock:
            return self.pmu.act(request)


def launch(
    options: Options, settings: Settings, clock: Clock, *, host: str = LOOPBACK, port: int = 0, data_port: int = 0
) -> Launched:
    """Bind the link. Nothing is served until the server is run. Port 0 is any free one."""
    if not can_report_at(settings.nominal_hz, settings.rate):
        raise UsageError(f"the emulator cannot report {settings.rate} frames/s at {settings.nominal_hz} Hz")
    parts = _PLANTABLE[options.fault].plant(Parts()) if options.fault else Parts()
    server, pmu = Server(clock, host), EmulatedPmu(settings, parts, clock.now())
    place = f"[{host}]" if ":" in host else host
    match options.link:
        case "tcp":
            url = f"tcp://{place}:{server.listen_tcp(pmu.accept, port)}"
        case "udp":
            url = f"udp://{place}:{server.listen_udp(pmu, port)}"
        case "tcp-udp":
            data_port = data_port or free_udp_port(host)
            pmu.data_peer = server.datagram_peer(data_port)
            url = f"tcp://{place}:{server.listen_tcp(pmu.accept, port)}?data_port={data_port}"
        case "spontaneous":
            port = port or free_udp_port(host)
            pmu.stream_unasked(server.datagram_peer(port))
            url = f"udp-listen://{place}:{port}"
        case "serial":
            url = f"serial://{server.open_serial(pmu)}"
    return Launched(server, pmu, url)
