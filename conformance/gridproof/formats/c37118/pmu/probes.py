"""Shows that a PMU ignores a message, by following it with good ones and seeing which are answered."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping
from enum import Enum

from gridproof.core.errors import DeviceLost, NotRedialled
from gridproof.core.verdicts import fail, not_measured, warn
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.stream import DeafAfterDataOff, NoData, Pmu
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command
from gridproof_reference.c37118.fields import REPLY_TO, SYNC_BYTE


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


def reaction_to(pmu: Pmu, label: str, message: bytes) -> Reaction:
    """Anything but silence must recur: a device may send a frame unasked, and a network lose or repeat one."""
    requests, datagrams = good_requests(pmu), pmu.link.raw.sends_datagrams
    seen: Counter[Reaction] = Counter()
    while True:
        reaction = _provoke(pmu, label, message, requests)
        if reaction is Reaction.IGNORED:
            needed = _DATAGRAM_REPEATS_TO_CLEAR if datagrams and seen else 1
        else:
            needed = _REPEATS_BEYOND_CHANCE if datagrams or reaction is Reaction.ANSWERED else _REPEATS
        seen[reaction] += 1
        if reaction is Reaction.DIED or seen[reaction] >= needed:
            break
    if reaction is Reaction.ANSWERED and any(_provoke(pmu, "", b"", requests) is reaction for _ in range(needed)):
        return Reaction.UNSEEN  # Extra replies come without the message too.
    return reaction


def reactions_while_stopped(pmu: Pmu, messages: Mapping[str, bytes]) -> dict[str, Reaction]:
    reactions: dict[str, Reaction] = {}
    unanswered: list[str] = []
    starts = _can_start(pmu)
    silent, seen = pmu.stop_data(), pmu.link.data_count
    for label, message in messages.items():
        reactions[label] = reaction = reaction_to(pmu, label, message)
        if reaction is Reaction.DIED:
            return reactions
        if reaction is Reaction.IGNORED:
            unanswered.append(label)
        elif reaction in (Reaction.CLOSED, Reaction.DEAF):
            # Some devices stream on every new connection.
            silent, seen = pmu.stop_data(), pmu.link.data_count
    # A command that was obeyed would take as long to start the data as a good one does.
    delay_s = pmu.start_delay_s or 0
    if not (silent and starts):
        reactions |= dict.fromkeys(unanswered, Reaction.UNSEEN)
    elif pmu.link.data_count > seen or pmu.sends_data(delay_s):
        for label in unanswered:
            if pmu.stop_data():
                pmu.write(messages[label], label)
                if pmu.sends_data(delay_s):
                    reactions[label] = Reaction.STARTED
    return reactions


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


def require_ignored(reactions: Mapping[str, Reaction], *, doubt: str = "") -> str:
    """Conclude the check unless every message was ignored. `doubt` says why obeying is only a warning."""
    lines = {
        f"on {label}, the device {reaction.value}": reaction
        for label, reaction in reactions.items()
        if reaction not in (Reaction.IGNORED, Reaction.UNSEEN)
    }
    for line, reaction in lines.items():
        if reaction is Reaction.DIED or (reaction not in _TOLERATED and not doubt):
            fail(line, [other for other in lines if other != line])
    if lines:
        first, *others = lines
        warn(first, [*others, *filter(None, [doubt])])
    if unseen := [label for label, reaction in reactions.items() if reaction is Reaction.UNSEEN]:
        not_measured(
            f"on {unseen[0]}, the device {Reaction.UNSEEN.value}",
            blocked_by=prerequisites.of(Command.DATA_ON, Command.DATA_OFF),
        )
    return f"ignored {'; '.join(reactions)}; and answered the good requests that followed"


def _provoke(pmu: Pmu, label: str, message: bytes, requests: list[Command]) -> Reaction:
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
            return _after_reopening(pmu, "no reply", Reaction.IGNORED if may_wait else Reaction.DEAF)
        if len(requests) == 1:
            pmu.pass_time(0.3)
    except LinkClosed as closed:
        return _after_reopening(pmu, str(closed), Reaction.CLOSED)
    replies, asked = link.replies - replies, pmu.asked - asked
    if replies - asked:
        return Reaction.ANSWERED
    return Reaction.SWALLOWED if asked.total() > len(requests) and not may_wait else Reaction.IGNORED


def _after_reopening(pmu: Pmu, cause: str, reaction: Reaction) -> Reaction:
    try:
        with pmu.excusing_reconnection() if reaction is Reaction.IGNORED else contextlib.nullcontext():
            pmu.reconnect(cause)
    except NotRedialled:
        raise
    except DeviceLost:
        return Reaction.DIED
    return reaction
