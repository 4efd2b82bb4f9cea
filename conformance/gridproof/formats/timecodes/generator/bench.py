"""A generator of a time code on the bench."""

from __future__ import annotations

import itertools
import time
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.formats.timecodes.generator.conclusions import conclusions_of
from gridproof.formats.timecodes.generator.verdicts import TITLES, FrameVerdicts, audit_of
from gridproof.formats.timecodes.profile import PORT, Claims, GeneratorProfile, code_of, symbol_link_for
from gridproof.formats.timecodes.recordings.reading import Received, SymbolParser
from gridproof.links.base import Link, LinkClosed
from gridproof.links.transcript import Ports
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.signals import FRAME_S

_USUAL_FRAMES: dict[Code, int] = {"wwvb": 3, "irigb": 30}
_FRAMES_TO_LOCK = 4


class FramesBench(Bench):
    """Anything that gives frames to check, live or recorded."""

    emulated = lossy = False
    no_frames_hint = ""

    def __init__(self, name: str, target: str, code: Code, claims: Claims) -> None:
        super().__init__(name, target)
        self.code, self.claims = code, claims
        self.audit: FrameAudit | None = None
        self.scope = {"Code": TITLES[code], **({"Zone": claims.zone} if claims.zone else {})}

    @abstractmethod
    def read_frames(self) -> FrameAudit: ...

    def wwvb_frames(self) -> FrameVerdicts:
        if self.lost and not (self.audit and self.audit.frames):
            raise DeviceLost(self.lost)
        self.audit = self.audit or self.read_frames()
        if not self.audit.frames:
            raise DeviceLost(f"no whole frame of {TITLES[self.code]} was found{self.no_frames_hint}")
        return FrameVerdicts(self.audit, self.claims, self.evidence, self.lossy)

    irigb_frames = wwvb_frames

    def describe(self) -> Device:
        return Device(
            name=self.name,
            target=self.target,
            emulated=self.emulated,
            scope=self.scope | self.transcript.scope(),
            conclusions=conclusions_of(self.audit, self.claims) if self.audit else {},
        )


class GeneratorBench(FramesBench):
    def __init__(self, name: str, target: Target) -> None:
        assert isinstance(target.profile, GeneratorProfile)
        self._profile = profile = target.profile
        super().__init__(name, target.text, code_of(target.kind.name), profile.claims)
        self.emulated = profile.emulated

    def read_frames(self) -> FrameAudit:
        return self._read_from(self._profile.url, self._profile.frames)

    def _read_from(self, url: str, count: int | None) -> FrameAudit:
        link = self.transcript.tap(symbol_link_for(url), Ports(PORT))
        self.scope["Link"], self.lossy = link.description, link.lossy
        hint = f"; check {link.silence_hint}" if link.silence_hint else ""
        self.no_frames_hint = f" on {link.description}{hint}"
        count = count or _USUAL_FRAMES[self.code]
        try:
            link.open(self._profile.timeout_s)
            frames = (replace(frame, arrived=datetime.now(UTC)) for frame in self._frames(link, count))
            return audit_of(self.code, itertools.islice(frames, count), self.claims, datetime.now(UTC))
        except LinkClosed as closed:
            raise DeviceLost(str(closed)) from None
        finally:
            link.close()

    def _frames(self, link: Link, count: int) -> Iterator[Received]:
        """Until the device closes the link, or sends no frame for too long."""
        parser, received = SymbolParser(self.code), 0
        patience_s = self._profile.timeout_s + _FRAMES_TO_LOCK * FRAME_S[self.code]
        deadline = time.monotonic() + patience_s
        if link.sends_datagrams:  # So that the device knows where to send.
            link.write(b"\n")
        try:
            while (left_s := deadline - time.monotonic()) > 0:
                self.evidence.progress(f"{received} of {count} frames received")
                for data, datagram in link.read(left_s):
                    for frame in parser.feed(data + b"\n" if datagram else data):
                        received, deadline = received + 1, time.monotonic() + patience_s
                        yield frame
            self.scope["Ended"] = f"no frame came for {patience_s:g} s"
        except LinkClosed as closed:
            self.scope["Ended"] = str(closed)
        yield from parser.finish()
