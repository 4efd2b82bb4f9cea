"""The emulated PMU in real time, for `gridproof serve pmu`."""

from __future__ import annotations

import json
import sys

from gridproof.core.clock import Clock
from gridproof.emulators.remote import request_handler
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import LOOPBACK
from gridproof.formats.c37118.emulator.pmu.launch import Options, launch
from gridproof.formats.c37118.emulator.pmu.settings import INPUTS
from gridproof.formats.c37118.pmu.attachments import emulator_settings
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.targets.profile import emulator_options

_DEFAULT_PORTS = {"tcp": 4712, "tcp-udp": 4712, "udp": 4713, "spontaneous": 4713, "serial": 0}


def serve(profile: PmuProfile, address: Address) -> Served:
    options = emulator_options(profile.url, Options) or Options()
    settings = emulator_settings(profile, options)
    port = _DEFAULT_PORTS[options.link] if address.port is None else address.port
    launched = launch(options, settings, Clock(), host=address.host, port=port, data_port=address.data_port or 0)
    remote_port = launched.server.listen_tcp(request_handler(launched.pmu.act), host=LOOPBACK)
    command = json.dumps([sys.executable, "-m", "gridproof.emulators.remote", str(remote_port)], ensure_ascii=False)
    channels = "".join(
        f'\n[[channels]]\nname = "{each.name}"\nmeasures = "{each.measures}"\nrated = {each.rated}\n' for each in INPUTS
    )
    text = (
        f"version = 1\nurl = {json.dumps(launched.url)}\nidcode = {settings.idcode}\nedition = {settings.edition}\n"
        f"emulated = true\n\n[control]\ncommand = {command}\n\n[restart]\ncommand = {command}\n\n"
        f"[source]\ncommand = {command}\n"
        f"uncertainty_percent = {launched.pmu.parts.source_uncertainty_percent}\n"
        f"host_clock_uncertainty_s = 0.0\n{channels}"
    )
    return Served(launched.url, text, lambda: launched.server.serve(launched.pmu))
