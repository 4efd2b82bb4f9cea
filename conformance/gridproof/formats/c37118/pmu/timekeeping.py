"""A PMU's clock against the host's: how far it is out, and how fast it runs. The `timekeeping` fixture.

Delay can only make a frame older, so the least age in a span is what a busy host or a bursty link cannot spoil.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridproof.formats.c37118.pmu.stream import NoData, Pmu
from gridproof_reference.c37118 import Command

_LOOK_S = 0.125
_SPANS = 4
_REPLIES = 3
_BETWEEN_REPLIES_S = 0.6
_KNOWN_OFFSETS = {18: "GPS time", 37: "TAI"}
_ZONE_STEP_S = 900
_WIDEST_ZONE_S = 14 * 3600
_FIT_S = 0.75


class Arrival(NamedTuple):
    at: float
    age_s: float
    """The host's time less the frame's stamp: latency and the error of the clock together."""
    frame: bytes


class ReplyOffset(NamedTuple):
    """Bounds on how far the device's clock is ahead. A reply is stamped after our request and before it arrives."""

    least_s: float
    most_s: float
    frame: bytes


@dataclass(frozen=True)
class Drift:
    """The youngest frame of each of several spans."""

    youngest: list[Arrival]

    @property
    def span_s(self) -> float:
        return self.youngest[-1].at - self.youngest[0].at

    @property
    def gained_s(self) -> float:
        return self.youngest[0].age_s - self.youngest[-1].age_s

    @property
    def rate(self) -> float:
        """Seconds that the stamps gain in a second."""
        return self.gained_s / self.span_s

    @property
    def is_steady(self) -> bool:
        """It gains alike from each span to the next, as a clock does and a change of latency does not."""
        at, age_s = np.array([each[:2] for each in self.youngest]).T
        shares = -np.diff(age_s) / np.diff(at) / self.rate
        return bool(np.all((shares > 0.5) & (shares < 1.5)))


class Timekeeping:
    def __init__(self, pmu: Pmu, host_uncertainty_s: float | None) -> None:
        self.pmu = pmu
        self.host_uncertainty_s = host_uncertainty_s
        """None unless the host's clock is declared good."""
        self.conclusions: dict[str, str] = {}

    def youngest_frame(self) -> Arrival:
        return min(self._arrivals(max(1, 2 * self.pmu.period_s)), key=_age)

    def drift(self, seconds: float) -> Drift | None:
        """None if the frames came in too few bursts."""
        arrivals = self._arrivals(seconds)
        start, length_s = arrivals[0].at, arrivals[-1].at - arrivals[0].at
        if length_s < seconds / 2:
            return None
        spans: list[list[Arrival]] = [[] for _ in range(_SPANS)]
        for each in arrivals:
            spans[min(int((each.at - start) / length_s * _SPANS), _SPANS - 1)].append(each)
        return Drift([min(span, key=_age) for span in spans]) if all(spans) else None

    def reply_offset(self) -> ReplyOffset | None:
        """None unless replies are stamped as they are sent. Some devices leave the stamp at 0, or never renew it."""
        pmu, clock = self.pmu, self.pmu.link.clock
        if not pmu.link.raw.can_send:
            return None
        found: list[ReplyOffset] = []
        seconds = set()
        for number in range(_REPLIES):
            if number:
                pmu.pass_time(_BETWEEN_REPLIES_S)
            asked_at = clock.now()
            reply = pmu.ask(Command.SEND_CFG2)
            if reply is None:
                pmu.confirm_alive()
                return None  # It may yet come, and be taken for the reply to a later request.
            soc, fraction_s = pmu.stamp_of(reply.data)
            seconds.add(soc)
            # With no fraction, the stamp may be of any moment in its second.
            latest_s = fraction_s or 1
            found.append(ReplyOffset(soc - clock.now() + fraction_s, soc - asked_at + latest_s, reply.data))
        if len(seconds) < 2:
            return None
        least_s = max(each.least_s for each in found)
        # A stamp that is a little stale gives too low a bound, so the middle one is taken.
        most_s = sorted(each.most_s for each in found)[len(found) // 2]
        return ReplyOffset(least_s, max(least_s, most_s), found[-1].frame)

    def _arrivals(self, seconds: float) -> list[Arrival]:
        """Of `seconds` by the host's clock, and of one frame at least."""
        pmu, link, clock = self.pmu, self.pmu.link, self.pmu.link.clock
        pmu.read_frames(0)
        link.drain()
        arrivals: list[Arrival] = []

        def note(frame: bytes) -> None:
            now, (soc, fraction_s) = clock.now(), pmu.stamp_of(frame)
            arrivals.append(Arrival(now, now - soc - fraction_s, frame))

        end = clock.now() + seconds
        with pmu.recording(note):
            while clock.now() < end + (0 if arrivals else pmu.timeout_s):
                clock.wait(_LOOK_S, link.pump)
                link.drain()
        if not arrivals:
            pmu.confirm_alive()
            raise NoData
        return arrivals


def _age(arrival: Arrival) -> float:
    return arrival.age_s


def likely_cause(offset_s: float) -> str:
    """What a clock that is so far ahead of UTC is probably keeping, or else nothing."""
    for size_s, scale in _KNOWN_OFFSETS.items():
        if abs(offset_s - size_s) < _FIT_S:
            return f"{scale} taken for UTC"
        if abs(offset_s + size_s) < _FIT_S:
            return f"the correction from {scale} to UTC made twice"
    zone_s = round(offset_s / _ZONE_STEP_S) * _ZONE_STEP_S
    if 0 < abs(zone_s) <= _WIDEST_ZONE_S and abs(offset_s - zone_s) < max(_KNOWN_OFFSETS) + _FIT_S:
        hours, minutes = divmod(abs(zone_s) // 60, 60)
        return f"local time in the time zone UTC{'+' if zone_s > 0 else '-'}{hours:02}:{minutes:02}"
    return ""
