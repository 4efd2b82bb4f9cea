"""Shows that a PMU ignores a message, by following it with good ones and seeing which are answered."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from gridproof.core.errors import DeviceLost, NotRedialled
from gridproof.core.evidence import Evidence
from gridproof.core.frame_fields import FieldAtFault
from gridproof.core.verdicts import fail, not_measured, warn
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.stream import DeafAfterDataOff, NoData, Pmu
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import HEAD_SIZE, REPLY_TO, SYNC_BYTE, frame_name


class Reaction(Enum):
    IGNORED = "ignored it"
    ANSWERED = "answered it"
    STARTED = "started its data"
    STOPPED = "stopped its data"
    SWALLOWED = "lost the good command that followed"
    CLOSED = "closed the connection, and took a new one"
    DEAF = "answered nothing more within timeout_s, until the link was reopened"
    DIED = "stopped answering altogether (see timeout_s)"
    UNSEEN = "could not be judged: its data or its replies do not follow good commands either"


class Trial(NamedTuple):
    """A message, and what came of it."""

    label: str
    message: bytes
    reaction: Reaction
    reply: bytes = b""
    """The frame that should not have come."""

    def __str__(self) -> str:
        if self.reaction is Reaction.ANSWERED:
            return f"on {self.label}, the device answered it with a {frame_name(frame_type_of(self.reply))} frame"
        return f"on {self.label}, the device {self.reaction.value}"

    @property
    def symptom(self) -> str:
        return f"{self.reaction.name.lower()} on {self.message[HEAD_SIZE : HEAD_SIZE + 2].hex().upper() or 'noise'}"

    def show(self, evidence: Evidence, flaw: FieldAtFault = None) -> None:
        evidence.show(self.label, self.message, "sent", field=flaw)
        if self.reaction is Reaction.ANSWERED:
            evidence.show("one more of these came than the good requests asked for", self.reply)
        elif self.reply:
            evidence.show(f"the device {self.reaction.value}", self.reply)
        else:
            evidence.show_event(f"the device {self.reaction.value}")


_TOLERATED = (Reaction.SWALLOWED, Reaction.CLOSED)
_REPEATS = 2
_REPEATS_BEYOND_CHANCE = 6
_DATAGRAM_REPEATS_TO_CLEAR = 3


def good_requests(pmu: Pmu) -> list[Command]:
    """CFG-2, and one other request that the device answers, so that an extra reply of any type shows."""
    for cmd in (Command.SEND_HEADER, Command.SEND_CFG1):
        reply_type = REPLY_TO[cmd]
        if pmu.link.replies[reply_type] or (not pmu.asked[reply_type] and pmu.request_with_retry(cmd)):
            return [Command.SEND_CFG2, cmd]
    return [Command.SEND_CFG2]


def reaction_to(pmu: Pmu, label: str, message: bytes) -> Trial:
    """Anything but silence must recur: a device may send a frame unasked, and a network lose or repeat one."""
    requests, datagrams = good_requests(pmu), pmu.link.raw.sends_datagrams
    seen: Counter[Reaction] = Counter()
    while True:
        reaction, reply = _provoke(pmu, label, message, requests)
        if reaction is Reaction.IGNORED:
            needed = _DATAGRAM_REPEATS_TO_CLEAR if datagrams and seen else 1
        else:
            needed = _REPEATS_BEYOND_CHANCE if datagrams or reaction is Reaction.ANSWERED else _REPEATS
        seen[reaction] += 1
        if reaction is Reaction.DIED or seen[reaction] >= needed:
            break
    if reaction is Reaction.ANSWERED and any(_provoke(pmu, "", b"", requests)[0] is reaction for _ in range(needed)):
        return Trial(label, message, Reaction.UNSEEN)  # Extra replies come without the message too.
    return Trial(label, message, reaction, reply)


def reactions_while_stopped(pmu: Pmu, messages: Mapping[str, bytes]) -> list[Trial]:
    trials: dict[str, Trial] = {}
    unanswered: list[str] = []
    starts = _can_start(pmu)
    silent, seen = pmu.stop_data(), pmu.link.data_count
    for label, message in messages.items():
        trials[label] = reaction_to(pmu, label, message)
        reaction = trials[label].reaction
        if reaction is Reaction.DIED:
            return list(trials.values())
        if reaction is Reaction.IGNORED:
            unanswered.append(label)
        elif reaction in (Reaction.CLOSED, Reaction.DEAF):
            # Some devices stream on every new connection.
            silent, seen = pmu.stop_data(), pmu.link.data_count
    # A command that was obeyed would take as long to start the data as a good one does.
    delay_s = pmu.start_delay_s or 0
    if not (silent and starts):
        trials |= {label: Trial(label, messages[label], Reaction.UNSEEN) for label in unanswered}
    elif pmu.link.data_count > seen or pmu.sends_data(delay_s):
        for label in unanswered:
            if pmu.stop_data():
                pmu.write(messages[label], label)
                if pmu.sends_data(delay_s):
                    trials[label] = Trial(label, messages[label], Reaction.STARTED, pmu.link.newest_data)
    return list(trials.values())


def _can_start(pmu: Pmu) -> bool:
    """Silence after a bad command means something only if a good one starts the data."""
    pmu.link.require_commands()
    if pmu.start_delay_s is None:
        try:
            pmu.read_frames(0)
        except NoData:
            return False
    return True


def reaction_while_streaming(pmu: Pmu, label: str, message: bytes) -> Reaction:
    try:
        pmu.read_frames(0)
    except NoData:
        return Reaction.UNSEEN  # There is no stream to stop, which the check of DATA_ON reports.
    try:
        pmu.write(message, label)
        pmu.read_frames(1.5 + pmu.stop_delay_s)
    except NoData:
        return Reaction.STOPPED
    except LinkClosed as closed:
        pmu.reconnect(str(closed))
        return Reaction.CLOSED
    # Data also goes on from a device that has ceased to listen.
    try:
        if _may_wait_on(message):
            pmu.flush_line()
            with pmu.excusing_reconnection():
                pmu.confirm_alive()
        return Reaction.IGNORED if pmu.stop_data() else Reaction.UNSEEN
    except DeafAfterDataOff:
        return Reaction.UNSEEN
    except NotRedialled:
        raise
    except DeviceLost:
        return Reaction.DIED


def _may_wait_on(message: bytes) -> bool:
    """An AA inside the message, as in some IDCODEs, may start what a sound device takes for a long frame."""
    return SYNC_BYTE in message[1:]


def require_ignored(trials: list[Trial], evidence: Evidence, flaw: FieldAtFault = None, *, doubt: str = "") -> str:
    """Conclude the check unless every message was ignored. `doubt` says why obeying is only a warning."""
    heeded = [each for each in trials if each.reaction not in (Reaction.IGNORED, Reaction.UNSEEN)]
    faults = [e for e in heeded if e.reaction is Reaction.DIED or (e.reaction not in _TOLERATED and not doubt)]
    if heeded:
        first = (faults or heeded)[0]
        first.show(evidence, flaw)
        others = [str(each) for each in heeded if each is not first]
        if faults:
            fail(str(first), others, symptoms=[each.symptom for each in faults])
        warn(str(first), [*others, *filter(None, [doubt])])
    if unseen := [each for each in trials if each.reaction is Reaction.UNSEEN]:
        not_measured(str(unseen[0]), blocked_by=prerequisites.of(Command.DATA_ON, Command.DATA_OFF))
    return f"ignored {'; '.join(each.label for each in trials)}; and answered the good requests that followed"


def _provoke(pmu: Pmu, label: str, message: bytes, requests: list[Command]) -> tuple[Reaction, bytes]:
    """The reaction, and any reply that no good request asked for."""
    link = pmu.link
    pmu.confirm_alive()
    replies, asked = link.replies.copy(), pmu.asked.copy()
    may_wait = _may_wait_on(message)
    try:
        if message:
            pmu.write(message, label)
        if not all(pmu.answers(cmd) for cmd in requests):
            if may_wait:
                pmu.flush_line()
            return _after_reopening(pmu, "no reply", Reaction.IGNORED if may_wait else Reaction.DEAF), b""
        if len(requests) == 1:
            pmu.pass_time(0.3)
    except LinkClosed as closed:
        return _after_reopening(pmu, str(closed), Reaction.CLOSED), b""
    replies, asked = link.replies - replies, pmu.asked - asked
    if unasked := replies - asked:
        return Reaction.ANSWERED, link.latest[next(iter(unasked))].data
    swallowed = asked.total() > len(requests) and not may_wait
    return Reaction.SWALLOWED if swallowed else Reaction.IGNORED, b""


def _after_reopening(pmu: Pmu, cause: str, reaction: Reaction) -> Reaction:
    try:
        with pmu.excusing_reconnection() if reaction is Reaction.IGNORED else contextlib.nullcontext():
            pmu.reconnect(cause)
    except NotRedialled:
        raise
    except DeviceLost:
        return Reaction.DIED
    return reaction
