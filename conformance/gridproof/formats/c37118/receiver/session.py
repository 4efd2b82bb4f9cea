"""Feeds a receiver, and sees what became of each frame: the `receiver` fixture."""

from __future__ import annotations

import cmath
import contextlib
import math
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import partial
from typing import NamedTuple

from gridproof.core.evidence import Evidence
from gridproof.core.frame_fields import FieldAtFault
from gridproof.core.numbers import plain
from gridproof.core.verdicts import not_measured
from gridproof.formats.c37118.receiver.feeder import TOLERANCE_V, Feeder, Sent, Stamp
from gridproof.formats.c37118.receiver.observers import Observer, Seen
from gridproof.formats.c37118.receiver.profile import ReceiverProfile
from gridproof.links.listening import ListeningLink
from gridproof_reference.c37118 import Stat
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.layout import stat_offsets

NO_OBSERVER = "needs to see what it understood, and the profile has neither [output] nor [adapter]"
_STAMPS_REMEMBERED = 4096
_POLL_EVERY = 4
_SPLIT_GAP_S = 0.003
_TOLERANCE_HZ = 0.002
_GOOD_FRAMES = 3
_UNHURRIED_S = 0.02
_STAT_SIZE = 2
# A real PMU gives a minute's notice. A receiver that watches the bit needs no more than this.
_NOTICE_FRAMES = 10


class Fate(Enum):
    RIGHT = "came out right"
    WRONG = "came out as good data with other values"
    FLAGGED = "came out marked as bad"
    MISSING = "did not come out"


class Tick(NamedTuple):
    """What is written in one reporting period. None is the good frame; each item is one write."""

    stamp: Stamp
    first: Sequence[bytes] | None = None
    second: Sequence[bytes] | None = None


class Receiver:
    def __init__(
        self,
        profile: ReceiverProfile,
        feeders: list[Feeder],
        observer: Observer | None,
        evidence: Callable[[], Evidence],
        pace_s: float | None,
    ) -> None:
        """`pace_s` replaces real time, for a device that keeps no clock."""
        self.profile, self.observer = profile, observer
        self.feeder, self.second = feeders[0], next(iter(feeders[1:]), None)
        self.rate = self.feeder.config.data_rate
        self._feeders, self._evidence, self._pace_s = feeders, evidence, pace_s
        self._next = int(time.time()) * self.rate
        self._seen: OrderedDict[tuple[int, int], list[Seen]] = OrderedDict()

    def stamps(self, count: int) -> list[Stamp]:
        """The next reporting times. Concentrators discard what is far from their own clocks."""
        if self._pace_s is None:
            self._next = max(self._next, int(time.time() * self.rate) + 1)
        self._next += count
        return [Stamp(*divmod(tick, self.rate)) for tick in range(self._next - count, self._next)]

    def play(self, ticks: Sequence[Tick]) -> None:
        for number, tick in enumerate(ticks, 1):
            for feeder, writes in zip(self._feeders, tick[1:], strict=False):
                feeder.soc = tick.stamp.soc
                feeder.pump()
                if feeder.wants_data:
                    self._write(feeder, [feeder.frame(tick.stamp).data] if writes is None else writes)
            if number % _POLL_EVERY == 0 or number == len(ticks):
                self._poll()
            self._wait_a_period(len(ticks) - number)

    @contextlib.contextmanager
    def unhurried(self) -> Iterator[None]:
        """Where frames go faster than real time, a busy host can join them in one read. Here they go slowly."""
        usual_s = self._pace_s
        self._pace_s = usual_s and max(usual_s, _UNHURRIED_S)
        try:
            yield
        finally:
            self._pace_s = usual_s

    def feed_until(self, done: Callable[[], object], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not done():
            if time.monotonic() > deadline:
                return False
            self.play([Tick(stamp) for stamp in self.stamps(_POLL_EVERY)])
        return True

    def follows(self, timeout_s: float | None = None) -> bool:
        """Feed good frames until some, of every input, come out right. All sent before them has then had its turn."""
        start = self._next

        def recent() -> Iterator[Stamp]:
            return (
                Stamp(*divmod(tick, self.rate)) for tick in range(max(start, self._next - 4 * self.rate), self._next)
            )

        def done() -> bool:
            seen = [stamp for stamp in recent() if stamp[:2] in self._seen][-2 * _GOOD_FRAMES :]
            right = sum(all(self.fate(each.frame(stamp)) is Fate.RIGHT for each in self._feeders) for stamp in seen)
            return right >= _GOOD_FRAMES

        return self.feed_until(done, timeout_s or self.profile.timeout_s)

    def require_following(self) -> None:
        """The good exchange with which every check begins."""
        if self.observer is None:
            not_measured(NO_OBSERVER, needed=False)
        if not (self.follows() or (self.renew() and self.follows(self.profile.connect_wait_s))):
            not_measured(
                "good frames do not come out right, so nothing can be learnt from odd ones",
                blocked_by=["c37118.receiver.values"],
            )

    def renew(self) -> bool:
        """Have it connect again, by telling a library to or by dropping the connection."""
        if self.observer and self.observer.reconnect():
            self.feeder.wants_data = False
            return True
        return self.drop_link()

    def drop_link(self) -> bool:
        link = self.feeder.link
        if not (isinstance(link, ListeningLink) and link.connected):
            return False
        self._evidence().log("event", "we close the connection")
        link.drop_client()
        return True

    def change_config(self, **change: int) -> bool:
        """Change it with STAT bit 10 as the edition says. Returns whether the receiver asked for the new one."""
        feeder = self.feeder

        def flag() -> None:
            self.play([Tick(s, [feeder.frame(s, Stat.CONFIG_CHANGE).data]) for s in self.stamps(_NOTICE_FRAMES)])

        if self.profile.edition >= 2011:
            flag()
        feeder.change(**change)
        asked = feeder.configs_sent
        self._evidence().log("event", f"the configuration changes: {change}")
        if self.profile.edition < 2011:
            flag()
        return self.feed_until(lambda: feeder.configs_sent > asked, self.profile.timeout_s)

    def sightings(self, sent: Sent) -> list[Seen]:
        return [each for each in self._seen.get(sent.stamp[:2], []) if each.idcode == sent.idcode]

    def times_right(self, sent: Sent) -> int:
        """A concentrator fills the place of a frame that never came, so a sighting alone shows nothing."""
        return sum(_same(each, sent) and not each.stat & Stat.DATA_ERROR for each in self.sightings(sent))

    def fate(self, sent: Sent) -> Fate:
        sightings = self.sightings(sent)
        if self.times_right(sent):
            return Fate.RIGHT
        if any(not each.stat & Stat.DATA_ERROR for each in sightings):
            return Fate.WRONG
        return Fate.FLAGGED if sightings else Fate.MISSING

    def outcome(self, sent: Sent) -> str:
        """Its fate, with the values where they are wrong."""
        fate = self.fate(sent)
        if fate is not Fate.WRONG:
            return str(fate.value)
        seen = next(each for each in self.sightings(sent) if not each.stat & Stat.DATA_ERROR)
        return f"{fate.value}: {_values(seen)} for {_values(sent)}"

    def wrong_values(self, sent: Sent) -> list[str]:
        """Which of them came out otherwise."""
        seen = self.sightings(sent)[0]
        agree = {
            "phasor": abs(seen.phasor - sent.phasor) <= TOLERANCE_V,
            "frequency": abs(seen.frequency_hz - sent.frequency_hz) <= _TOLERANCE_HZ,
        }
        return [name for name, agrees in agree.items() if not agrees]

    def show(self, sent: Sent, label: str, data: bytes | None = None, *, flaw: str | None = None) -> None:
        """A frame, with the field `flaw` marked, and what came of it. Empty `data` says that it was withheld."""
        feeder = next(each for each in self._feeders if each.config.idcode == sent.idcode)
        dissector = partial(dissect, config=feeder.config)
        if data == b"":
            self._evidence().show_event(label)
        else:
            self._evidence().show(label, data or sent.data, "sent", field=flaw, dissect=dissector)
        if sightings := self.sightings(sent):
            self._show_output(sightings[0], sent, was_good=data is None)
        else:
            self._evidence().show_event("nothing came out for it")

    def _show_output(self, seen: Seen, sent: Sent, *, was_good: bool) -> None:
        """Of a frame that was not good, what matters is how it was marked."""
        label = f"it gave {_values(seen)}, STAT {seen.stat:04X}, for {_values(sent)}"
        field: FieldAtFault = None
        if seen.config and not (was_good and self.fate(sent) is Fate.RIGHT):
            idcodes = [each.idcode for each in seen.config.pmus]
            field = stat_offsets(seen.config)[idcodes.index(seen.idcode)]
            if was_good and self.fate(sent) is Fate.WRONG:
                field = field + _STAT_SIZE if "phasor" in self.wrong_values(sent) else "FREQ"
        self._evidence().show(label, seen.data, field=field, dissect=partial(dissect, config=seen.config))

    def _write(self, feeder: Feeder, writes: Sequence[bytes]) -> None:
        for number, data in enumerate(writes):
            if number:
                time.sleep(_SPLIT_GAP_S)
            feeder.link.write(data)

    def _poll(self) -> None:
        for seen in self.observer.poll() if self.observer else []:
            sightings = self._seen.setdefault((seen.soc, round(seen.fraction_s * self.rate)), [])
            sightings[:] = [*sightings[-15:], seen]
        while len(self._seen) > _STAMPS_REMEMBERED:
            self._seen.popitem(last=False)

    def _wait_a_period(self, ticks_left: int) -> None:
        if self._pace_s is not None:
            time.sleep(self._pace_s)
            return
        # Never less than half a period, so that a late host does not merge frames unasked.
        due = max((self._next - ticks_left) / self.rate, time.time() + 0.5 / self.rate)
        while (wait_s := min(due - time.time(), 1)) > 0:
            self.feeder.pump(wait_s)


def _same(seen: Seen, sent: Sent) -> bool:
    return abs(seen.phasor - sent.phasor) <= TOLERANCE_V and abs(seen.frequency_hz - sent.frequency_hz) <= _TOLERANCE_HZ


def _values(frame: Seen | Sent) -> str:
    degrees = math.degrees(cmath.phase(frame.phasor))
    return f"{plain(abs(frame.phasor), 6)} V at {degrees:z.2f} degrees and {frame.frequency_hz:.3f} Hz"
