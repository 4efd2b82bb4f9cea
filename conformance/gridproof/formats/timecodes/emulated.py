"""The emulated generators and receivers, for `gridproof serve`."""

from __future__ import annotations

import json
from urllib.parse import urlsplit

from gridproof.core.errors import UsageError
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import Device
from gridproof.formats.timecodes.emulator.generator import Generator
from gridproof.formats.timecodes.emulator.launch import generator_options, launch, options_of, parts_of
from gridproof.formats.timecodes.emulator.receiver import FAULTS, Receiver
from gridproof.formats.timecodes.profile import PORT, code_of
from gridproof.targets.profile import Profile


def serve_generator(profile: Profile, address: Address) -> Served:
    code = code_of(urlsplit(profile.url).netloc)
    options = generator_options(profile.url, code)
    assert options
    parts = parts_of(code, options)
    if parts.signal:
        raise UsageError(f"a waveform cannot be served; try `gridproof generate {code}`")
    device = Generator(parts)
    return _served(profile, device, options.link, address, f"frames = {device.frames_to_hear}\n")


def serve_receiver(profile: Profile, address: Address) -> Served:
    code = code_of(urlsplit(profile.url).netloc)
    options = options_of(profile.url, FAULTS[code])
    assert options
    return _served(profile, Receiver(code, options.fault), options.link, address)


def _served(profile: Profile, device: Device, link: str, address: Address, more_keys: str = "") -> Served:
    server, url = launch(device, link, address.host, PORT if address.port is None else address.port)
    url = f"{urlsplit(profile.url).netloc}+{url}"
    keys = f"version = 1\nurl = {json.dumps(url)}\nemulated = true\n{more_keys}"
    return Served(url, keys, lambda: server.serve(device))
