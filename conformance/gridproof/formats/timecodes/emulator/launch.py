"""Builds an emulated time-code device on one of its links."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from gridproof.core.clock import Clock
from gridproof.core.errors import UsageError
from gridproof.emulators.faults import Fault, find_fault
from gridproof.emulators.server import LOOPBACK, Device, Server
from gridproof.formats.timecodes.emulator import irigb_faults, wwvb_faults
from gridproof.formats.timecodes.emulator.generator import Parts, scenes_of
from gridproof.links.base import host_and_port
from gridproof.targets.profile import Section, emulator_options
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.modulation import FORMS, Signal

_FAULTS = {"wwvb": wwvb_faults.FAULTS, "irigb": irigb_faults.FAULTS}
_RATES_HZ = {"envelope": 200, "baseband": 200, "level": 12_000, "am": 12_000, "manchester": 12_000}


class Options(Section):
    """The parameters of an emulator's URL. In place of a link, a generator may have a waveform."""

    link: Literal["tcp", "udp", "serial", "envelope", "baseband", "level", "am", "manchester"] = "tcp"
    fault: str = ""


def options_of(url: str, faults: Mapping[str, Fault[Any]], forms_of: Code | None = None) -> Options:
    options = emulator_options(url, Options)
    if options.link in FORMS and FORMS[options.link].code != forms_of:
        raise UsageError(f"{url}: link: this emulator has no {options.link}")
    if options.fault:
        try:
            find_fault(options.fault, faults)
        except ValueError as error:
            raise UsageError(f"{url}: {error}") from None
    return options


def generator_options(url: str, code: Code) -> Options:
    return options_of(url, _FAULTS[code], code)


def parts_of(code: Code, options: Options) -> Parts:
    fault = _FAULTS[code].get(options.fault)
    form = options.link if options.link in FORMS or not fault else str(fault.needs.get("link"))
    parts = Parts(scenes_of(code), Signal(form, _RATES_HZ[form]) if form in FORMS else None)
    return fault.plant(parts) if fault else parts


def launch(device: Device, link: str, host: str = LOOPBACK, port: int = 0) -> tuple[Server, str]:
    """The server, not yet running, and the URL of its link."""
    server = Server(Clock(), host)
    if link == "serial":
        return server, f"serial://{server.open_serial(device)}"
    port = server.listen_tcp(device.accept, port) if link == "tcp" else server.listen_udp(device, port)
    return server, f"{link}://{host_and_port(host, port)}"
