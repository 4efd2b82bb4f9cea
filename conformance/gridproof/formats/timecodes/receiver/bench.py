"""A receiver on a link: we send symbol text, and it writes a line for each time that it finds."""

from __future__ import annotations

import re
import time
from typing import Any

from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.formats.timecodes.generator.verdicts import TITLES
from gridproof.formats.timecodes.profile import PORT, ReceiverProfile, code_of, symbol_link_for
from gridproof.formats.timecodes.recordings.reference_receiver import receive
from gridproof.formats.timecodes.recordings.symbol_text import GAP, frame_text
from gridproof.library.library import Library
from gridproof.links.adapter import Hello, Outcome, Reply
from gridproof.links.base import Link, LinkClosed
from gridproof.links.transcript import Ports
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof_reference.waveforms.framing import LAYOUTS, Code
from gridproof_reference.waveforms.signals import FRAME_S
from gridproof_vectors.cases import Json
from gridproof_vectors.timecodes import LEAD_IN, TAIL, time_key

_REPORT = re.compile(r"\s*(\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*)(.*)")
_DST = re.compile(r"\bdst=(0|1|true|false)\b", re.IGNORECASE)
_PATIENCE = 3
"""Time-outs of silence that end a stream. Only a receiver that has lost the time makes us wait them out."""
_MOST_HELD = 1 << 16
_MOST_REPORTS = 1000


class LinkedReceiver:
    """Stands in for an adapter that has the one op `receive`."""

    def __init__(self, code: Code, link: Link, profile: ReceiverProfile) -> None:
        self.hello = Hello(TITLES[code], "", frozenset({f"{code}.receive"}))
        self.timeout_s = profile.timeout_s
        self._code, self._link, self._speed = code, link, profile.speed
        self._held = ""
        self._earlier_hours: set[str] = set()
        self._has_spoken = False
        self._heard_before_lock = 0

    def call(self, op: str, timeout_s: float | None = None, **fields: Any) -> Reply:
        keys = [str(time_key(each["utc"])) for each in receive(self._code, fields)["times"]]
        size, times = len(LAYOUTS[self._code]), list[Json]()
        symbols, bits = fields.get("am") or fields["symbols"], fields.get("pm", "")
        try:
            started = time.monotonic()
            for number, start in enumerate(range(0, len(symbols), size), 1):
                self._link.write(frame_text(symbols[start : start + size], bits[start : start + size] or None).encode())
                self._listen(times, keys, started + number * FRAME_S[self._code] / self._speed if self._speed else 0)
            self._link.write(GAP.encode())
            self._listen(times, keys, time.monotonic() + _PATIENCE * self.timeout_s, to_the_end=True)
        except LinkClosed as closed:
            raise DeviceLost(str(closed)) from None
        self._has_spoken |= bool(times)
        if not self._has_spoken:
            hint = f"; check {self._link.silence_hint}" if self._link.silence_hint else ""
            raise DeviceLost(f"no line that starts with a time came on {self._link.description}{hint}")
        self._earlier_hours = {key[:11] for key in keys}
        return Reply(Outcome.OK, {"times": times})

    def _listen(self, times: list[Json], keys: list[str], deadline: float, *, to_the_end: bool = False) -> None:
        # One of the last times ends a stream, and so does a wrong one.
        while not (to_the_end and any(time_key(each["utc"]) not in keys[: -1 - TAIL] for each in times)):
            for data, datagram in self._link.read(max(0.0, deadline - time.monotonic())):
                ending = "\n" if datagram else ""
                *lines, held = re.split("[\r\n]", self._held + data.decode("utf-8", "replace") + ending)
                self._held = held[-_MOST_HELD:]
                for found in filter(None, map(_REPORT.match, lines)):
                    if (times or not self._is_stale(str(time_key(found[1])), keys)) and len(times) < _MOST_REPORTS:
                        dst = _DST.search(found[2])
                        times.append({"utc": found[1]} | ({"dst": dst[1].lower() in ("1", "true")} if dst else {}))
            if time.monotonic() >= deadline:
                return

    def _is_stale(self, key: str, keys: list[str]) -> bool:
        """Until it has locked to a stream, a receiver may count on from the last, or at first from any time."""
        if key in keys:
            return False
        if self._earlier_hours:
            return key[:11] in self._earlier_hours
        self._heard_before_lock += 1
        return self._heard_before_lock <= 2 * LEAD_IN


class ReceiverBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, ReceiverProfile)
        self._profile, self._code = target.profile, code_of(target.kind.name)
        self._library: Library | None = None
        self._scope = {"Code": TITLES[self._code]}

    def wwvb_receiver(self) -> Library:
        if self.lost:
            raise DeviceLost(self.lost)
        self._library = self._library or Library(self, LinkedReceiver(self._code, self._open(), self._profile), None)
        return self._library

    irigb_receiver = wwvb_receiver

    def describe(self) -> Device:
        return Device(
            name=self.name,
            target=self.target,
            emulated=self._profile.emulated,
            scope=self._scope | self.transcript.scope(),
        )

    def _url(self) -> str:
        return self._profile.url

    def _open(self) -> Link:
        link = self.transcript.tap(symbol_link_for(self._url()), Ports(PORT))
        self.resources.callback(link.close)
        self._scope["Link"] = link.description
        try:
            link.open(self._profile.timeout_s)
        except LinkClosed as closed:
            raise DeviceLost(str(closed)) from None
        return link
