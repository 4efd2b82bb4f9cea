"""A conversation with a PMU: the `pmu` fixture."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from gridproof.core.errors import DeviceLost, NotRedialled
from gridproof.core.frame_fields import FieldAtFault
from gridproof.core.verdicts import not_measured
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.frame_link import FrameLink, Reply
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.formats.c37118.pmu.setbacks import RECONNECTIONS, RETRIES
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, CommandFrame, Config2Frame, Frame, FrameType, encode
from gridproof_reference.c37118.fields import MAX_FRAME_SIZE, REPLY_TO, SYNC_BYTE

NO_CONFIG = "the device sent no readable CFG-2"
_ATTEMPTS = 2
_DATAGRAM_ATTEMPTS = 4
_RETRY_S = 0.2
# A device with one connection may be slow to free it.
_RECONNECTION_TIMEOUTS = 10
_NO_REPLY = "no reply"
_SOC_NUDGES_S = (0, 1, 2, 0x101, 0x102, 0x10001, 0x10102)
# A spontaneous sender typically pushes its configuration once a minute.
CONFIG_PUSH_WAIT_S = 70


class Session:
    """Commands and replies. `Pmu` adds the data stream."""

    def __init__(self, link: FrameLink, profile: PmuProfile) -> None:
        self.link = link
        self.profile = profile
        self.idcode = profile.idcode
        self.edition = profile.edition
        self.timeout_s = profile.timeout_s
        self.asked: Counter[int] = Counter()
        """Requests sent, by the type of their reply."""
        self.streaming = False
        """Whether we last told it to send data."""
        self.attempts = _DATAGRAM_ATTEMPTS if link.raw.sends_datagrams else _ATTEMPTS
        """How often to ask before silence is taken for the device's, and not the network's."""
        self.restart_s = 0.0
        """How long the device may be away just now without being lost."""
        self.deadline = math.inf
        """By `time.monotonic`. Past it, a device that is away is waited for one time-out only."""
        self.revivals = 0
        """How often it fell silent, and answered again only on a new connection or after DATA_ON."""
        self.data_on_at = -math.inf
        """When we last sent DATA_ON, by the link's clock."""
        self._excused = self._lost = False

    @property
    def within_timeout(self) -> str:
        return f"within {self.timeout_s:g} s (timeout_s)"

    @property
    def other_idcode(self) -> int:
        """Far from its own, because a neighbouring IDCODE may be a second stream of the same device."""
        return 0x3039 if abs(self.idcode - 0x3039) > 0x1000 else 0xD431

    @property
    def config(self) -> Config2Frame:
        """The CFG-2 that describes the data now, fetched anew if the device has signalled a change."""
        self.link.audit.flush()
        if not isinstance(self.link.audit.config, Config2Frame):
            self.refresh_config()
        if not isinstance(config := self.link.audit.config, Config2Frame):
            not_measured(NO_CONFIG, blocked_by=prerequisites.OF_CONFIG)
        return config

    def command_frame(self, cmd: int, *, idcode: int | None = None, extframe: bytes = b"") -> CommandFrame:
        config = self.link.audit.config
        counts = range(min(config.counts_per_second, 8) if config and config.counts_per_second else 1)
        plain = CommandFrame(idcode=self.idcode if idcode is None else idcode, cmd=cmd, extframe=extframe)
        now = int(self.link.clock.now())
        frames = (replace(plain, soc=now - back, fraction=count) for back in _SOC_NUDGES_S for count in counts)
        # A device that drops a frame may hunt through it for AA, then rightly wait on what it takes for a size.
        clean = (frame for frame in frames if SYNC_BYTE not in encode(frame)[6:])
        return next(itertools.chain(clean, [replace(plain, soc=now)]))

    def write(self, data: bytes, label: str = "raw bytes") -> None:
        self.link.write(data, label)

    def send(self, cmd: int, *, idcode: int | None = None, extframe: bytes = b"") -> None:
        frame = self.command_frame(cmd, idcode=idcode, extframe=extframe)
        name = cmd.name if isinstance(cmd, Command) else f"command {cmd:04X}"
        self.write(encode(frame), name if frame.idcode == self.idcode else f"{name} for IDCODE {frame.idcode}")
        if frame.idcode == self.idcode and cmd in (Command.DATA_ON, Command.DATA_OFF):
            self.streaming = cmd == Command.DATA_ON
            if self.streaming:
                self.data_on_at = self.link.clock.now()

    def show_command(self, cmd: Command) -> None:
        """Put it in the report, as it was last sent."""
        if data := self.link.written.get(cmd.name):
            self.link.evidence.show(cmd.name, data, "sent")

    def show_reply(self, frame_type: int, label: str, field: FieldAtFault = None) -> None:
        """Put the latest reply of a type in the report."""
        if reply := self.link.latest.get(frame_type):
            self.link.evidence.show(label, reply.data, field=field)

    def request(self, cmd: Command) -> Frame | None:
        """The reply to a request for a header or a configuration, or None if none that can be read came."""
        reply = self.request_with_retry(cmd)
        return reply.frame if reply else None

    def replies_before(self, cmd: Command) -> list[Frame | None]:
        """Send a request, and return the newest reply of each other type that came before its answer."""
        before = self.link.replies.copy()
        if not self.answers(cmd):
            self.confirm_alive()
            not_measured(
                f"the device did not answer {cmd.name} {self.within_timeout}", blocked_by=prerequisites.of(cmd)
            )
        extra = self.link.replies - before - Counter({REPLY_TO[cmd]: 1})
        return [self.link.latest[frame_type].frame for frame_type in extra]

    def ask(self, cmd: Command) -> Reply | None:
        """One request and one wait. Raises LinkClosed."""
        expected = REPLY_TO[cmd]
        self.send(cmd)
        self.asked[expected] += 1
        return self.await_reply(expected)

    def answers(self, cmd: Command) -> bool:
        """Whether a request is answered at any attempt. Raises LinkClosed."""
        return any(self.ask(cmd) for _ in self.each_attempt())

    def each_attempt(self) -> Iterator[int]:
        """Every attempt after the first is counted beside the verdict."""
        for attempt in range(self.attempts):
            if attempt:
                self.link.setbacks.add(RETRIES)
            yield attempt

    def await_reply(self, frame_type: int, count: int | None = None) -> Reply | None:
        """Wait for the next reply of a type, or until `count` of them have come in all."""
        link = self.link
        wanted = link.replies[frame_type] + 1 if count is None else count
        if link.listen(lambda: link.replies[frame_type] >= wanted, self.timeout_s):
            return link.latest[frame_type]
        link.log(f"no reply {self.within_timeout}")
        return None

    def request_with_retry(self, cmd: Command) -> Reply | None:
        """Ask again if need be, on a new connection if need be. None means that a live device kept silent."""
        reply = None
        for _ in self.each_attempt():
            try:
                reply = self.ask(cmd) or reply
            except LinkClosed as closed:
                self.reconnect(str(closed))
            if reply and reply.frame:
                return reply
        if reply is None:
            self.confirm_alive()
        return reply

    def refresh_config(self) -> None:
        link = self.link
        if link.raw.can_send:
            self.request_with_retry(Command.SEND_CFG2)
            return
        seen, deadline = link.replies[FrameType.CFG2], link.clock.now() + CONFIG_PUSH_WAIT_S
        link.log("waiting for the device to push its CFG-2")
        while link.replies[FrameType.CFG2] == seen and link.clock.now() < deadline:
            self.confirm_alive()

    def keep_reading(self) -> None:
        """Read for a moment while something else is waited for, so that no buffer overflows."""
        try:
            self.link.pump()
        except LinkClosed:
            self.link.close()
            time.sleep(_RETRY_S)

    def confirm_alive(self) -> None:
        """Raises DeviceLost unless the device answers, on this connection or on a new one."""
        cause = _NO_REPLY
        try:
            if self.link.is_open and self._responds():
                return
        except LinkClosed as closed:
            cause = str(closed)
        self.reconnect(cause)

    @contextlib.contextmanager
    def excusing_reconnection(self) -> Iterator[None]:
        """A reconnection inside the block is counted, but is not held against the running check."""
        outer, self._excused = self._excused, True
        try:
            yield
        finally:
            self._excused = outer

    def reconnect(self, cause: str = "", patience_s: float = 0) -> None:
        """Recover a link that has failed. Unless the device may be restarting, the running check cannot pass."""
        link = self.link
        after = link.last_commands
        excused = self._excused or patience_s or self.restart_s
        if link.raw.dials_in and self._answers_on_same_link(max(patience_s, self.restart_s)):
            link.setbacks.add(RETRIES, doubt="" if excused else f"it answered only when asked again, after {after}")
            return
        self.reopen(cause, patience_s)
        if not link.raw.connected:
            link.setbacks.add(RETRIES)  # The device saw no more than another request.
            return
        if cause == _NO_REPLY:
            self.revivals += 1
            cause = f"no reply came {self.within_timeout} after {after}"
        doubt = "" if excused else f"the link had to be reopened ({cause or f'after {after}'})"
        link.setbacks.add(RECONNECTIONS, doubt=doubt)

    def reopen(self, cause: str = "", patience_s: float = 0) -> None:
        """Close the link and open it again. Raises DeviceLost unless the device then answers."""
        link = self.link
        if cause:
            link.log(cause)
        timeouts = _RECONNECTION_TIMEOUTS if link.raw.connected and not self._lost else self.attempts - 1
        wait_s = max(timeouts * self.timeout_s, patience_s, self.restart_s)
        wait_s = min(wait_s, max(self.deadline - time.monotonic(), self.timeout_s))
        last_commands, deadline = link.last_commands, time.monotonic() + wait_s
        self._lost, openings = False, link.openings
        while not self._answers_on_new_link():
            if time.monotonic() > deadline:
                if link.raw.dials_in and link.openings == openings:
                    self._lost = True
                    raise NotRedialled(
                        f"this needs a new connection, and the device did not dial again in {wait_s:g} s "
                        f"({cause or 'after a reconnection'}; see timeout_s)"
                    )
                if link.last_command == Command.DATA_OFF.name and self._answers_on_new_link(Command.DATA_ON):
                    self.revivals += 1
                    return
                self._lost = True
                sent = f"; the last command sent was {last_commands}" if link.raw.can_send else ""
                raise DeviceLost(
                    f"the device stopped answering during the run{sent} "
                    f"({cause or 'after a reconnection'}; tried for {wait_s:g} s, see timeout_s)"
                )
            time.sleep(_RETRY_S)

    def _answers_on_same_link(self, patience_s: float) -> bool:
        """A device that dials in may never do so again, so its connection is given up last."""
        link, deadline = self.link, time.monotonic() + max(patience_s, self.attempts * self.timeout_s)
        self.streaming = False
        with contextlib.suppress(LinkClosed):
            while link.is_open and not link.raw.has_caller and time.monotonic() < deadline:
                if self._responds():
                    return True
        return False

    def _answers_on_new_link(self, first: Command | None = None) -> bool:
        self.streaming = False
        with contextlib.suppress(LinkClosed):
            self.link.open(self.timeout_s)
            if first:
                self._probe(first)
            if self._responds():
                self.streaming = first is Command.DATA_ON
                return True
        self.link.close()
        return False

    def _probe(self, cmd: Command) -> None:
        self.link.write(encode(self.command_frame(cmd)), cmd.name, probe=True)

    def flush_line(self) -> None:
        """A serial line cannot be reopened at the far end, so finish whatever frame the device may be reading."""
        if self.link.raw.joins_mid_stream:
            self.write(bytes(MAX_FRAME_SIZE), "zeros, enough to end any frame")

    def _responds(self) -> bool:
        link = self.link
        if link.raw.can_send:
            requests = (Command.SEND_CFG2, Command.SEND_HEADER, Command.SEND_CFG1)
            cmd = next((each for each in requests if link.replies[REPLY_TO[each]]), Command.SEND_CFG2)
            self._probe(cmd)
            self.asked[REPLY_TO[cmd]] += 1
            return self.await_reply(REPLY_TO[cmd]) is not None
        config, seen = link.audit.config, link.data_count
        period_s = config.period_s if config and config.data_rate else 1
        return link.listen(lambda: link.data_count > seen, self.timeout_s + 2 * period_s, lambda: max(period_s, 0.5))
