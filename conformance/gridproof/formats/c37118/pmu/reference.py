"""A reference PMU, read beside the device. Whatever goes wrong with it is never held against the device."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence

from gridproof.accuracy.channels import Channel, observation_of
from gridproof.accuracy.signal_bench import Observation, Setting, Unavailable
from gridproof.core.clock import Clock
from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.contact import learn_config, make_contact
from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.formats.c37118.pmu.frame_link import FrameLink
from gridproof.formats.c37118.pmu.profile import PmuProfile, Reference
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.links.base import Link, LinkClosed
from gridproof_reference.c37118 import Measurements
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.phasor.plans import Point

_LONGEST_DELAY_S = 15


class ReferencePmu:
    def __init__(self, given: Reference, device: PmuProfile, link: Link, clock: Clock) -> None:
        self.given = given
        self.description = f"IDCODE {given.idcode} on {link.description}"
        # The device's blocks have other IDCODEs.
        self.channels: Sequence[Channel] = given.channels or [
            each.model_copy(update={"pmu_idcode": None}) for each in device.channels
        ]
        profile = PmuProfile(url=given.url, idcode=given.idcode, timeout_s=device.timeout_s)
        audit, evidence = StreamAudit(profile.edition, given.idcode, lossy=link.lossy, judging=False), Evidence()
        self._pmu = Pmu(FrameLink(link, clock, audit, lambda: evidence), profile)
        self._frames: list[bytes] = []

    def close(self) -> None:
        with contextlib.suppress(LinkClosed):
            if self._pmu.link.is_open:
                self._pmu.stop()
        self._pmu.link.close()

    @contextlib.contextmanager
    def beside(self, device: Pmu) -> Iterator[None]:
        """Keep its frames for the length of the block. Its link is read whenever the device sends a frame."""
        with self._as_unavailable():
            self._connect()
            self._pmu.link.drain()
            self._pmu.read_frames(0)
        with self._pmu.recording() as self._frames, device.recording(lambda _: self._read()):
            yield

    def values_until(self, soc: int, end_s: float) -> Measurements:
        """Call it inside `beside`. Raises Unavailable."""
        pmu = self._pmu

        def behind_s(frame: bytes) -> float:
            frame_soc, fraction_s = pmu.stamp_of(frame)
            return end_s - (frame_soc - soc + fraction_s)

        with self._as_unavailable():
            if not self._frames or 0 < behind_s(self._frames[-1]) < _LONGEST_DELAY_S:
                pmu.read_frames(_LONGEST_DELAY_S, until=lambda frame: not 0 < behind_s(frame) < _LONGEST_DELAY_S)
            return pmu.measurements(self._frames)

    def observation(self, nominal_hz: int, point: Point, soc: int, span_s: tuple[float, float]) -> Observation:
        """Its reports of the span, and up to the first beyond it."""
        with self._as_unavailable():
            setting: Setting = setting_of(self._pmu.config)
        if setting.nominal_hz != nominal_hz:
            raise Unavailable(f"the reference is set to {setting.nominal_hz} Hz; limit the claim with --nominal")
        end_s = math.ceil(span_s[1] * setting.frames_per_s - 1e-6) / setting.frames_per_s
        values = self.values_until(soc, end_s)
        with self._as_unavailable():
            return observation_of(values, self.channels, setting, point, soc, (span_s[0], end_s))

    def _connect(self) -> None:
        if not self._pmu.link.is_open:
            self._pmu.streaming = False
            make_contact(self._pmu)
            learn_config(self._pmu)

    def _read(self) -> None:
        with contextlib.suppress(LinkClosed):
            self._pmu.link.pump(0)

    @contextlib.contextmanager
    def _as_unavailable(self) -> Iterator[None]:
        try:
            yield
        except (Concluded, DeviceLost, HarnessError, LinkClosed, Unavailable) as why:
            if not isinstance(why, Unavailable):
                self._pmu.link.close()
            raise Unavailable(
                f"the reference PMU cannot be used: {str(why).replace('the device', 'it')}; see [reference]"
            ) from None
