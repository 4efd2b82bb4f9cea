"""The emulated outstation, for `gridproof serve outstation`."""

from __future__ import annotations

import json

from gridproof.emulators.served import Address, Served
from gridproof.formats.iec60870.emulator.launch import Options, launch
from gridproof.formats.iec60870.outstation.bench import with_emulators_points
from gridproof.formats.iec60870.outstation.profile import PORT, OutstationProfile
from gridproof.targets.profile import emulator_options


def serve(profile: OutstationProfile, address: Address) -> Served:
    options, link = emulator_options(profile.url, Options) or Options(), profile.link
    port = PORT if address.port is None else address.port
    launched = launch(
        options, profile.common_address, profile.sizes, link.address, link.address_size, address.host, port
    )
    full = with_emulators_points(profile)
    lines = ["version = 1", f"url = {json.dumps(launched.url)}", f"common_address = {profile.common_address}"]
    lines += ["emulated = true", "listen_s = 1", "", "[allow]", "set_clock = true"]
    for table, rows in (("allow.commands", full.allow.commands), ("points", full.points)):
        for row in rows:
            lines += ["", f"[[{table}]]", *(f"{key} = {json.dumps(value)}" for key, value in row if value is not None)]
    return Served(launched.url, "\n".join(lines) + "\n", lambda: launched.server.serve(launched.device))
