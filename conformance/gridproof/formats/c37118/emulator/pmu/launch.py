"""Builds an emulated PMU on one of its links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from gridproof.core.clock import Clock
from gridproof.core.errors import UsageError
from gridproof.emulators.faults import known_in, planted
from gridproof.emulators.server import LOOPBACK, Server, free_udp_port
from gridproof.formats.c37118.emulator.pmu.bugs import BUGS
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts
from gridproof.formats.c37118.emulator.pmu.faults import FAULTS
from gridproof.formats.c37118.emulator.pmu.meter import Meter
from gridproof.formats.c37118.emulator.pmu.reference import free_running
from gridproof.formats.c37118.emulator.pmu.settings import ESTIMATORS, EstimatorName, Settings
from gridproof.formats.c37118.emulator.pmu.sv_input import USUAL_WAIT_S, input_delay_s
from gridproof.formats.c37118.emulator.pmu.variants import VARIANTS, VariantName
from gridproof.targets.actuators import Request
from gridproof.targets.profile import Section

_PLANTABLE = FAULTS | BUGS


class Options(Section):
    """The parameters of `emulator://pmu`, beside the flags that any target takes."""

    link: Literal["tcp", "udp", "tcp-udp", "spontaneous", "serial"] = "tcp"
    fault: Annotated[str, AfterValidator(known_in(_PLANTABLE))] = ""
    variant: VariantName | None = None
    format: Annotated[int, Field(ge=0, le=15)] = 15
    estimator: EstimatorName | None = None
    """By default, that of the class claimed."""
    source: Literal["utc", "free", "none"] = "utc"
    reference: Annotated[int, Field(ge=10, le=120)] | None = None
    """The rate of a reference PMU on the same signal."""
    reference_estimator: EstimatorName = "tracking"
    sv_interface: Annotated[str, BeforeValidator(str)] = ""
    """Where it takes Sampled Values from, in place of a source of its own."""
    sv_wait_s: Annotated[float, Field(gt=0, le=0.1)] = USUAL_WAIT_S


@dataclass(frozen=True)
class Launched:
    server: Server
    pmu: EmulatedPmu
    url: str

    def act(self, request: Request) -> Request:
        with self.server.lock:
            return self.pmu.act(request)


def build(options: Options, settings: Settings, now: float) -> EmulatedPmu:
    if settings.refusal:
        raise UsageError(settings.refusal)
    parts = Parts(meter=Meter(ESTIMATORS[settings.estimator][0]))
    if options.sv_interface:
        parts = Parts(meter=replace(parts.meter, working_s=input_delay_s(options.sv_wait_s)))
    if options.variant:
        parts = VARIANTS[options.variant](parts)
    parts = free_running(parts) if options.source == "free" else parts
    return EmulatedPmu(settings, planted(options.fault, _PLANTABLE, parts), now)


def launch(
    options: Options, settings: Settings, clock: Clock, *, host: str = LOOPBACK, port: int = 0, data_port: int = 0
) -> Launched:
    """Bind the link. Nothing is served until the server is run. Port 0 is any free one."""
    pmu = build(options, settings, clock.now())
    server = Server(clock, host)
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
