"""A generator that plays the rare minutes and seconds over and over, far faster than real time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from gridproof.emulators.faults import Fault
from gridproof.emulators.server import Peer
from gridproof.formats.timecodes.recordings.symbol_text import GAP, frame_text
from gridproof_reference.irigb import Clock
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.waveforms.modulation import Signal
from gridproof_reference.wwvb import Broadcast

Frame = tuple[str, str | None]
"""Its symbols, and any PM bits."""
Scene = list[Frame]

_LEAPS = {(2016, 12): 1, (2030, 6): -1}
_REPEAT_S = 0.05


@dataclass(frozen=True)
class Parts:
    scenes: list[Scene]
    """There is a gap after each."""
    signal: Signal | None = None


def scenes_of(code: Code) -> list[Scene]:
    """An added second, a removed one, and both changes of DST."""
    if code == "wwvb":
        broadcast = Broadcast(leaps=_LEAPS, messages={datetime(2017, 1, 1, 0, 3, tzinfo=UTC): 0x123456789AB})
        starts = {"2016-12-31T23:56": 22, "2030-06-30T23:57": 6, "2024-03-09T23:57": 6, "2024-11-02T23:57": 6}
        return [list(broadcast.minutes(datetime.fromisoformat(start), count)) for start, count in starts.items()]
    clock = Clock(zone_named("America/Denver"), _LEAPS)
    starts = {"2016-12-31T23:59:56": 10, "2030-06-30T23:59:55": 8, "2024-03-10T08:59:56": 8, "2024-11-03T07:59:56": 8}
    return [[(each, None) for each in clock.symbols(datetime.fromisoformat(at), n)] for at, n in starts.items()]


class Generator:
    def __init__(self, parts: Parts) -> None:
        self._texts = [("".join(frame_text(*frame) for frame in scene) + GAP).encode() for scene in parts.scenes]
        self.frames_to_hear = 2 * sum(map(len, parts.scenes))
        """Enough to receive each scene whole, wherever a listener joins."""
        self._peers: list[Peer] = []
        self._due = 0.0

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        self._peers.append(peer)
        return lambda _: None

    def run_until(self, now: float) -> None:
        if now >= self._due:
            self._due, self._peers = now + _REPEAT_S, [peer for peer in self._peers if not peer.closed]
            for peer in self._peers:
                for text in self._texts:
                    peer.send(text)


def in_scenes(caught_by: str, change: Callable[[Scene], Scene], verdict: str = "fail") -> Fault[Parts]:
    """A fault that changes each scene. The function's name and docstring are the fault's."""

    def plant(parts: Parts) -> Parts:
        return replace(parts, scenes=[change(scene) for scene in parts.scenes])

    return Fault(_name(caught_by, change.__name__), caught_by, change.__doc__ or "", plant, verdict)


def in_signal(caught_by: str, form: str, change: Callable[[Signal], Signal], verdict: str = "fail") -> Fault[Parts]:
    def plant(parts: Parts) -> Parts:
        return replace(parts, signal=parts.signal and change(parts.signal))

    return Fault(_name(caught_by, change.__name__), caught_by, change.__doc__ or "", plant, verdict, {"link": form})


def _name(caught_by: str, function: str) -> str:
    return caught_by.partition(".")[0] + function.replace("_", "-")
