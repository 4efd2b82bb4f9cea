"""Keeps a stream coming, through lost connections, silences and changes of configuration."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable

from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.formats.c37118.pmu.session import Session
from gridproof.formats.c37118.watch.stream import WatchedStream
from gridproof.links.base import Link, LinkClosed
from gridproof_reference.c37118 import Command
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import data_frame_size

_POLL_S = 0.1
_REDIAL_S = 1.0
# Judging costs nearly as much for one frame as for fifty.
_JUDGE_EVERY_S = 0.5
# Time for a device that streams unasked to show it, and its IDCODE.
_FIRST_LISTEN_S = 0.5


class Watcher:
    """Sends only what a concentrator would: requests for the header and configuration, DATA_ON and DATA_OFF."""

    def __init__(self, raw: Link, profile: PmuProfile, config: Config | None, *, listen_only: bool) -> None:
        idcode = profile.idcode if "idcode" in profile.model_fields_set else None
        audit = StreamAudit(profile.edition, idcode, lossy=raw.lossy)
        if config:
            audit.use_config(config)
        self.on_event: Callable[[str], None] = lambda text: None
        self.stream = WatchedStream(raw, audit, self._tell)
        self.session = Session(self.stream, profile)
        self.sends = raw.can_send and not listen_only
        self.reconnections = self.silences = 0
        self.trouble = ""
        """Why no data is coming just now."""
        self.elapsed_s = 0.0
        self._stopping = False
        self._started_s = self._data_at = self._quiet_since = time.monotonic()
        self._open_at = self._ask_at = self._start_at = -math.inf
        self._introduced = self._heard_since_open = self._flowing = self._nudged = False
        self._bytes_at_open = self._data_seen = 0

    @property
    def silent_s(self) -> float:
        """How long the data had been away at the last look, or zero if it was not overdue."""
        silent_s = self._started_s + self.elapsed_s - self._data_at
        return silent_s if silent_s > self._patience_s else 0.0

    @property
    def _patience_s(self) -> float:
        return self.session.timeout_s + 2 * self.stream.period_s

    def run(self, seconds: float, show: Callable[[], None]) -> None:
        """`show` is called each time that what has come has been judged."""
        self._started_s = self._data_at = judge_at = time.monotonic()
        try:
            while not self._stopping and self.elapsed_s < seconds:
                self._step()
                now = time.monotonic()
                self.elapsed_s = now - self._started_s
                if now >= judge_at:
                    judge_at = now + _JUDGE_EVERY_S
                    self.stream.audit.flush()
                    show()
        finally:
            self._leave()

    def stop(self) -> None:
        """End `run`. Safe in a signal handler."""
        self._stopping = True

    def _tell(self, text: str) -> None:
        self.on_event(text)

    def _step(self) -> None:
        stream = self.stream
        try:
            if not stream.is_open:
                self._open()
                return
            stream.pump(_POLL_S)
            self._note_arrivals()
            if self.sends:
                self._ask()
            if time.monotonic() - self._quiet_since > self._patience_s:
                self._meet_silence()
        except LinkClosed as closed:
            stream.close()
            self._flowing = self.session.streaming = False
            self._report_trouble(str(closed))

    def _open(self) -> None:
        stream = self.stream
        if time.monotonic() < self._open_at or (stream.raw.dials_in and self.trouble and not stream.raw.has_caller):
            time.sleep(_POLL_S)
            return
        self._open_at = time.monotonic() + (0 if stream.raw.dials_in else _REDIAL_S)
        stream.open(_REDIAL_S if stream.raw.dials_in else self.session.timeout_s)
        self._quiet_since = time.monotonic()
        self._ask_at = self._start_at = self._quiet_since + (0 if stream.heard_own_idcode else _FIRST_LISTEN_S)
        self._bytes_at_open, self._heard_since_open, self._nudged = stream.bytes_heard, False, False
        if self.sends and stream.data_count:
            stream.audit.expect_new_config()  # It may have changed while the link was down.

    def _note_arrivals(self) -> None:
        stream = self.stream
        if not self._heard_since_open and stream.bytes_heard > self._bytes_at_open:
            self._heard_since_open, self.trouble = True, ""
            if self._bytes_at_open:
                self.reconnections += 1
            self.on_event(f"{'reconnected' if self._bytes_at_open else 'connected'}: {stream.raw.description}")
        if stream.audit.idcode not in (None, self.session.idcode):
            self.session.idcode = stream.audit.idcode or 0
            self._ask_at = self._start_at = -math.inf
        if stream.data_count > self._data_seen:
            self._data_seen = stream.data_count
            self._data_at = self._quiet_since = time.monotonic()
            if self.trouble:
                self.on_event("data is coming")
            self._flowing, self._nudged, self.trouble = True, False, ""

    def _ask(self) -> None:
        stream, session, now = self.stream, self.session, time.monotonic()
        config = stream.audit.config
        if now >= self._ask_at and not self._describes_the_data(config):
            self._ask_at = now + session.timeout_s
            # Data is started without a configuration too, once that has had its time to come.
            if self._start_at <= now and config is None and not session.streaming and not self._nudged:
                self._start_at = now + session.timeout_s / 2
            session.send(Command.SEND_CFG2)
        elif config and not self._introduced:
            self._introduced = True
            session.send(Command.SEND_HEADER)
            session.send(Command.SEND_CFG1)
        elif not self._flowing and not session.streaming and (config or now >= self._start_at):
            session.send(Command.DATA_ON)

    def _describes_the_data(self, config: Config | None) -> bool:
        if config is None:
            return False
        return not self._flowing or len(self.stream.newest_data) == data_frame_size(config)

    def _meet_silence(self) -> None:
        """Ask for the data again, and if that brings none, take the connection for dead."""
        stream = self.stream
        if stream.pump(0):
            self._note_arrivals()  # It was this host that stalled.
            if self._flowing and time.monotonic() - self._quiet_since < self._patience_s:
                return
        if self._flowing and stream.config:  # Without one, the next frame may not be due yet.
            self.silences += 1
        # A device that dials in may never do so again, so its connection is kept until it has.
        worth_reopening = self._nudged and (self.sends or stream.data_count > 0)
        if stream.raw.has_caller or (stream.raw.connected and not stream.raw.dials_in and worth_reopening):
            raise LinkClosed(self.trouble or "the connection fell silent")
        self._report_trouble(f"no data within {self._patience_s:.3g} s (timeout_s and two reporting periods)")
        self._quiet_since, self._flowing, self._nudged = time.monotonic(), False, True
        if self.sends:
            self.session.send(Command.DATA_ON)

    def _report_trouble(self, trouble: str) -> None:
        if trouble != self.trouble:
            self.on_event(trouble)
        self.trouble = trouble

    def _leave(self) -> None:
        """Data that was on before we came may be someone else's, and is left on."""
        stream = self.stream
        stream.audit.flush()
        if stream.is_open and self.session.streaming:
            with contextlib.suppress(LinkClosed):
                self.session.send(Command.DATA_OFF)
        stream.close()
        stream.raw.release()
        stream.audit.flush()
