"""The emulated generators and receivers on the bench, and for `gridproof serve`."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from gridproof.core.errors import UsageError
from gridproof.emulators.served import Address, Served
from gridproof.emulators.server import Device
from gridproof.formats.timecodes.emulator.generator import Frame, Generator
from gridproof.formats.timecodes.emulator.launch import Options, generator_options, launch, options_of, parts_of
from gridproof.formats.timecodes.emulator.receiver import FAULTS, Receiver
from gridproof.formats.timecodes.generator.bench import GeneratorBench
from gridproof.formats.timecodes.generator.verdicts import audit_of
from gridproof.formats.timecodes.profile import PORT, GeneratorProfile, ReceiverProfile, code_of
from gridproof.formats.timecodes.receiver.bench import ReceiverBench
from gridproof.formats.timecodes.recordings.reading import Received, read_recording
from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof.targets.profile import EmulatedProfile, Profile, Target
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.waveforms.modulation import Signal


class EmulatedGeneratorProfile(EmulatedProfile, GeneratorProfile):
    options_model = Options


class EmulatedReceiverProfile(EmulatedProfile, ReceiverProfile):
    options_model = Options


class EmulatedGeneratorBench(GeneratorBench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target)
        self._options = generator_options(target.profile.url, self.code)

    def read_frames(self) -> FrameAudit:
        parts = parts_of(self.code, self._options)
        if parts.signal:
            self.scope["Waveform"] = f"{parts.signal.form}, {parts.signal.rate_hz} samples/s"
            return audit_of(self.code, self._recorded(parts.scenes, parts.signal), self.claims)
        device = Generator(parts)
        server, url = launch(device, self._options.link)
        self.resources.enter_context(server.serving(device))
        return self._read_from(url, self._profile.frames or device.frames_to_hear)

    def _recorded(self, scenes: list[list[Frame]], signal: Signal) -> Iterator[Received]:
        with tempfile.TemporaryDirectory() as folder:
            for scene in scenes:
                write_waveform(path := Path(folder, "scene.wav"), scene, len(scene), signal)
                yield from read_recording(path, self.code)


class EmulatedReceiverBench(ReceiverBench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target)
        self._options = options_of(target.profile.url, FAULTS[self._code])

    def _url(self) -> str:
        device = Receiver(self._code, self._options.fault)
        server, url = launch(device, self._options.link)
        self.resources.enter_context(server.serving(device))
        return url


def serve_generator(target: Target, address: Address) -> Served:
    profile = target.profile
    code = code_of(urlsplit(profile.url).netloc)
    options = generator_options(profile.url, code)
    parts = parts_of(code, options)
    if parts.signal:
        raise UsageError(f"a waveform cannot be served; try `gridproof generate {code}`")
    device = Generator(parts)
    return _served(profile, device, options.link, address, f"frames = {device.frames_to_hear}\n")


def serve_receiver(target: Target, address: Address) -> Served:
    profile = target.profile
    code = code_of(urlsplit(profile.url).netloc)
    options = options_of(profile.url, FAULTS[code])
    return _served(profile, Receiver(code, options.fault), options.link, address)


def _served(profile: Profile, device: Device, link: str, address: Address, more_keys: str = "") -> Served:
    server, url = launch(device, link, address.host, PORT if address.port is None else address.port)
    url = f"{urlsplit(profile.url).netloc}+{url}"
    keys = f"version = 1\nurl = {json.dumps(url)}\nemulated = true\n{more_keys}"
    return Served(url, keys, lambda: server.serve(device))
