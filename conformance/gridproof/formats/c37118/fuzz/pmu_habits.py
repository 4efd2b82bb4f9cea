"""What a faulty PMU has been seen to do, so that the fuzzer can expect it and look past it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from gridproof.fuzzer.bench import Symptom, Traits
from gridproof_reference.c37118 import Command, FrameType
from gridproof_reference.c37118.fields import frame_name


class Failure(StrEnum):
    """The keys of a PMU's symptoms. Findings store them."""

    EXTRA_REPLY = "extra reply"
    NO_REPLY = "no reply"
    CLOSED = "closed"
    ILLEGAL_FRAME = "illegal frame"
    STOPPED = "stopped"
    NOT_STOPPED = "not stopped"


class Flaw(StrEnum):
    """Why a frame must not be obeyed."""

    BAD_CHK = "a frame with a bad CHK"
    OTHER_TYPE = "a frame of another type"
    OTHER_IDCODE = "a command for another IDCODE"
    RESERVED = "a reserved command"
    NO_FRAME = "bytes that are no frame"


class Manner(StrEnum):
    """A legal way to send a command that is not the plain one."""

    SPLIT = "in two writes"
    MERGED = "merged with another"
    OTHER_STAMP = "with another time stamp"


_OBEDIENCE = (Failure.EXTRA_REPLY, Failure.STOPPED, Failure.NOT_STOPPED)
_DEAFNESS = (Failure.NO_REPLY, Failure.CLOSED)


@dataclass(frozen=True)
class Habits:
    broken_rules: frozenset[str] = frozenset()
    overlooked: frozenset[Flaw] = frozenset()
    """It may obey a frame in spite of these."""
    ignored: frozenset[Manner] = frozenset()
    """It may ignore a command that is sent so."""
    extra_replies: frozenset[tuple[Command, FrameType]] = frozenset()
    unanswered: frozenset[FrameType] = frozenset()
    """Replies that it sometimes leaves out."""
    stream_failures: frozenset[Failure] = frozenset()
    link_enders: frozenset[tuple[Traits, ...]] = frozenset()
    """After steps with these traits, it closes the connection or reads no more from it."""


@dataclass(frozen=True)
class ShrunkCase:
    symptom: Symptom
    traits: Sequence[Traits]
    ordinary: bool
    plain: bool
    commands: Sequence[Command]
    """The valid ones among its steps."""
    replies: Sequence[FrameType]
    """Those that were too many, or missing."""


def explanations(habits: Habits, case: ShrunkCase, *, connected: bool) -> Iterator[tuple[Habits, str]]:
    """Habits that might account for a case, the narrowest first, each with what it leaves unjudged."""
    key, traits = case.symptom.key, frozenset[str]().union(*case.traits)
    if case.symptom.rules and (case.ordinary or case.plain):
        yield (
            replace(habits, broken_rules=habits.broken_rules | case.symptom.rules),
            ", ".join(sorted(case.symptom.rules)),
        )
    for flaw in Flaw:
        if key in _OBEDIENCE and flaw in traits:
            yield replace(habits, overlooked=habits.overlooked | {flaw}), f"whether it obeys {flaw}"
    for manner in Manner:
        if key != Failure.ILLEGAL_FRAME and manner in traits:
            yield replace(habits, ignored=habits.ignored | {manner}), f"whether it obeys a command {manner}"
    names = " or ".join(map(frame_name, case.replies))
    if key == Failure.EXTRA_REPLY and len(case.traits) == 1:
        for cmd in case.commands:
            extra = {(cmd, reply) for reply in case.replies}
            yield replace(habits, extra_replies=habits.extra_replies | extra), f"a {names} frame after {cmd.name}"
    if key in (Failure.STOPPED, Failure.NOT_STOPPED) and case.ordinary:
        verb = "starts" if key == Failure.STOPPED else "stops"
        yield replace(habits, stream_failures=habits.stream_failures | {Failure(key)}), f"whether its data {verb}"
    if key == Failure.NO_REPLY and case.ordinary and FrameType.CFG2 not in case.replies:
        yield replace(habits, unanswered=habits.unanswered | {*case.replies}), f"whether it sends a {names} frame"
    if key in _DEAFNESS and connected:
        steps = ", then ".join(max(sorted(each), key=len) for each in case.traits)
        yield replace(habits, link_enders=habits.link_enders | {tuple(case.traits)}), f"its replies after {steps}"
