"""Commands and the clock, which are touched only with the profile's permission."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any

from gridproof import check, not_measured, warn
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.answers import Answer
from gridproof.formats.iec60870.outstation.profile import CommandPoint
from gridproof.formats.iec60870.outstation.station import CLOCK_CHANGE, Station
from gridproof_reference.iec60870.asdu_types import TYPES, TypeId
from gridproof_reference.iec60870.dates import time_values
from gridproof_reference.iec60870.link_rules import CLAUSE

_PULSED = ("SCO", "DCO", "RCO")
_IMPOSSIBLE_TIMES = {
    "millisecond 60000": {"milliseconds": 60_000},
    "minute 60": {"minutes": 60},
    "hour 24": {"hours": 24},
    "day 0": {"day": 0, "weekday": 0},
    "month 13": {"month": 13, "weekday": 0},
    "30 February": {"day": 30, "month": 2, "weekday": 0},
}


def command(outstation: Station, point: CommandPoint, value: float) -> Answer:
    """Selected first if the point asks for that. The last answer counts."""
    # The profile asks for the command, and does not say what state the plant was in.
    outstation.pending.begin(f"command {point.address}", f"address {point.address} was sent a command", harmless=True)
    layout = TYPES[point.type]
    holder = next((role for role, each in layout.items() if "select" in [f.name for f in each.fields]), None)
    for select in (1, 0) if point.select and holder else (0,):
        roles: dict[str, Any] = {"value": {"value": value}, "time": {**time_values(datetime.now(UTC))}}
        if holder:
            roles.setdefault(holder, {})["select"] = select
        # A busy outstation refuses every command, so a pulse must end before the next is sent.
        pulses = not select and layout["value"].name in _PULSED
        answer = outstation.request(outstation.asdu(point.type, point.address, **roles), until_terminated=pulses)
        if not answer.accepted:
            break
    return answer


def good_command(outstation: Station, entry: int) -> Answer:
    if entry not in outstation.commanded:
        # Noted first: if the link drops, the command may have been carried out all the same.
        outstation.commanded[entry] = Answer()
        point = outstation.profile.allow.commands[entry]
        outstation.commanded[entry] = command(outstation, point, point.value)
    return outstation.commanded[entry]


def set_clock(outstation: Station, **changed: int) -> Answer:
    if not outstation.profile.allow.set_clock:
        not_measured("sets the clock, and the profile does not have allow.set_clock", needed=False)
    return outstation.request(outstation.asdu(TypeId.CLOCK, time=time_values(datetime.now(UTC)) | changed))


def outcome(answer: Answer) -> str:
    return "refused" if answer.refused else "not answered"


@check("iec60870.command.confirmed", clause=CLAUSE, stage=Stage.SCENARIO)
def test_commands_are_confirmed(outstation: Station, evidence: Evidence) -> None:
    """Each command that the profile allows is confirmed."""
    points = outstation.profile.allow.commands
    if not points:
        not_measured("sends commands, and the profile names no [[allow.commands]]", needed=False)
    answers = [(point, good_command(outstation, entry)) for entry, point in enumerate(points)]
    if lines := [f"type {p.type} to address {p.address} was {outcome(a)}" for p, a in answers if not a.accepted]:
        outstation.show_answer(next(answer for _, answer in answers if not answer.accepted))
        warn(lines[0], lines[1:])
    evidence.observed(f"all {len(points)} commands were confirmed")


@check("iec60870.command.not-permitted-refused", clause="IEC 60870-5-4 6.1.1", stage=Stage.SCENARIO)
def test_states_that_are_not_permitted_are_refused(outstation: Station, evidence: Evidence) -> None:
    """A double or step command of 0 or 3 is not confirmed. The text forbids the codes, but gives no reaction."""
    listed = enumerate(outstation.profile.allow.commands)
    entries = {entry: point for entry, point in listed if TYPES[point.type]["value"].name in ("DCO", "RCO")}
    if not entries:
        not_measured("needs a double or step command in [[allow.commands]]", needed=False)
    points = {
        (p.type, p.address): p for entry, p in entries.items() if good_command(outstation, entry).accepted
    }.values()
    if not points:
        not_measured("it does not take a good double or step command either", needed=False)
    tried = [(point, state, command(outstation, point, state)) for point in points for state in (0, 3)]
    if lines := [
        f"type {p.type} to address {p.address} with state {s} was confirmed" for p, s, a in tried if a.accepted
    ]:
        point, _, answer = next(each for each in tried if each[2].accepted)
        outstation.show_answer(answer, TYPES[point.type]["value"].name)
        warn(lines[0], lines[1:])
    if not all(answer.refused for _, _, answer in tried):
        if not (afterwards := outstation.interrogate()).confirmation:
            outstation.show_answer(next(answer for _, _, answer in tried if not answer.refused))
            outstation.show_answer(afterwards)
            warn("after a state that is not permitted, it answered no more requests")
        not_measured(
            "it did not answer a state that is not permitted; only operating the plant a second time "
            "would show that it still takes commands",
            needed=False,
        )
    evidence.observed(f"states 0 and 3 were refused at {len(points)} points")


@check("iec60870.clock.set", clause=CLAUSE, stage=Stage.SCENARIO)
def test_the_clock_can_be_set(outstation: Station, evidence: Evidence) -> None:
    """A clock synchronisation to the present UTC time is confirmed."""
    if not (answer := set_clock(outstation)).accepted:
        outstation.show_answer(answer)
        warn(f"a synchronisation to the present time was {outcome(answer)}")
    evidence.observed("confirmed")


@check("iec60870.clock.impossible-time-refused", clause="IEC 60870-5-4 6.8, figure 48", stage=Stage.SCENARIO)
def test_impossible_times_are_refused(outstation: Station, evidence: Evidence) -> None:
    """A clock synchronisation to a time that does not exist is not confirmed. The text gives no reaction."""
    if not set_clock(outstation).accepted:
        not_measured("it does not take a good time either", needed=False)
    outstation.clock_may_go_wrong()
    try:
        answers = {name: set_clock(outstation, **fields) for name, fields in _IMPOSSIBLE_TIMES.items()}
    finally:
        evidence.details.append("the clock could not be set right again; do so yourself")
        if not outstation.is_up:
            outstation.connect()
        if (restoring := set_clock(outstation)).accepted:
            evidence.details[-1] = "the clock has been set right again"
            outstation.pending.end(CLOCK_CHANGE)
    if not restoring.accepted:
        outstation.show_answer(restoring)
        warn(f"after the impossible times it did not take a good one; {evidence.details.pop()}")
    if taken := [name for name, answer in answers.items() if answer.accepted]:
        outstation.show_answer(answers[taken[0]], TYPES[TypeId.CLOCK]["time"].name)
        warn(f"it confirmed {', '.join(taken)}")
    evidence.observed(f"none of {', '.join(_IMPOSSIBLE_TIMES)} was confirmed")
