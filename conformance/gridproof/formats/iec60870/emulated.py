"""The emulated outstation on the bench, and for `gridproof serve outstation`."""

from __future__ import annotations

import json

from pydantic import Field

from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import LOOPBACK
from gridproof.formats.iec60870.emulator import plant
from gridproof.formats.iec60870.emulator.device import Outstation, Session101, Session104
from gridproof.formats.iec60870.emulator.launch import Launched, Options
from gridproof.formats.iec60870.outstation.bench import OutstationBench
from gridproof.formats.iec60870.outstation.profile import PORT, Allow, CommandPoint, OutstationProfile, Point
from gridproof.targets.profile import EmulatedProfile, Seconds, Target, emulator_options

_POINTS = [Point(address=address, value=value) for address, (_, value) in plant.POINTS.items()]
_COMMANDS = [CommandPoint(address=address, type=kind, value=value) for address, (kind, value) in plant.COMMANDS.items()]


class EmulatedOutstationProfile(EmulatedProfile, OutstationProfile):
    options_model = Options
    listen_s: Seconds = 0.1
    points: list[Point] = Field(default=_POINTS)
    allow: Allow = Allow(set_clock=True, commands=_COMMANDS)

    @property
    def is_101(self) -> bool:
        return emulator_options(self.url, Options).link == "serial"


class EmulatedOutstationBench(OutstationBench):
    _launched: Launched | None = None

    def restart(self) -> bool:
        return self._launched is not None and self._launched.restart()

    def _url(self) -> str:
        self._launched = launched = _launch(self.profile)
        self.resources.enter_context(launched.server.serving(launched.device))
        return launched.url


def serve(target: Target, address: Address) -> Served:
    profile = target.profile
    assert isinstance(profile, OutstationProfile)
    launched = _launch(profile, address.host, PORT if address.port is None else address.port)
    lines = ["version = 1", f"url = {json.dumps(launched.url)}", f"common_address = {profile.common_address}"]
    lines += ["emulated = true", "listen_s = 1", "", "[allow]", "set_clock = true"]
    for table, rows in (("allow.commands", profile.allow.commands), ("points", profile.points)):
        for row in rows:
            lines += ["", f"[[{table}]]", *(f"{key} = {json.dumps(value)}" for key, value in row if value is not None)]
    return Served(launched.url, "\n".join(lines) + "\n", lambda: launched.server.serve(launched.device))


def _launch(profile: OutstationProfile, host: str = LOOPBACK, port: int = 0) -> Launched:
    options, link = emulator_options(profile.url, Options), profile.link
    session = Session101 if options.link == "serial" else Session104
    device = Outstation(
        session, options.parts(), profile.common_address, profile.sizes, link.address, link.address_size
    )
    return Launched(options, device, host, port)
