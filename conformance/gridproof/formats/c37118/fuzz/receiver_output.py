"""Feeds a receiver good frames, and tells whether they come out, even if with wrong values."""

from __future__ import annotations

import time
from collections import deque

from gridproof.formats.c37118.receiver.feeder import Sent
from gridproof.formats.c37118.receiver.session import Fate, Receiver, Tick
from gridproof_reference.c37118 import Stat

_FRAMES_A_LOOK = 4
_GOOD_FRAMES = 3
_MISREAD_FRAMES = 30
_LONGEST_DELAY_S = 4
_READ = (Fate.RIGHT, Fate.WRONG)


def fate_of_good_frames(receiver: Receiver, timeout_s: float, *, misreads: bool) -> Fate:
    """RIGHT, WRONG or MISSING. A receiver that is known to misread is believed sooner."""
    feeders = [each for each in (receiver.feeder, receiver.second) if each]
    sent: deque[list[Sent]] = deque(maxlen=max(_LONGEST_DELAY_S * receiver.rate, 2 * _MISREAD_FRAMES))
    deadline = time.monotonic() + timeout_s
    most_misread = 0
    while time.monotonic() < deadline:
        ticks = []
        for stamp in receiver.stamps(_FRAMES_A_LOOK):
            sent.append([feeder.frame(stamp) for feeder in feeders])
            ticks.append(Tick(stamp, *([each.data] for each in sent[-1])))
        receiver.play(ticks)
        # A receiver that drops frames which come together still follows, so the gaps that it marks do not count.
        seen = [frames for frames in sent if all(receiver.fate(each) in _READ for each in frames)]
        right = [all(receiver.fate(each) is Fate.RIGHT for each in frames) for frames in seen[-2 * _GOOD_FRAMES :]]
        if sum(right) >= _GOOD_FRAMES:
            return Fate.RIGHT
        wanted = _GOOD_FRAMES if misreads else _MISREAD_FRAMES
        latest = [frames[0] for frames in seen[-2 * wanted :]]
        misread = _distinct_wrong_values(receiver, latest)
        if misread >= wanted:
            return Fate.WRONG
        if misread > most_misread:  # It is alive, so a busy host must not make a hang of it.
            most_misread, deadline = misread, time.monotonic() + timeout_s
    return Fate.MISSING


def _distinct_wrong_values(receiver: Receiver, frames: list[Sent]) -> int:
    """A concentrator that only repeats its last value, or fills in zeros, has not read them."""
    wrong = [each for each in frames if receiver.fate(each) is Fate.WRONG]
    return len({seen.phasor for each in wrong for seen in receiver.sightings(each) if not seen.stat & Stat.DATA_ERROR})
