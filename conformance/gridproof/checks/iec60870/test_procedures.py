"""The procedures of 101 and 104. They are known second-hand, so nothing here fails."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from gridproof import check, not_applicable, not_measured, warn
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.answers import Answer, PointCause, points_in
from gridproof.formats.iec60870.outstation.link101 import Link101
from gridproof.formats.iec60870.outstation.links import Link104
from gridproof.formats.iec60870.outstation.station import Station
from gridproof_reference.iec60870.asdu_types import Cause
from gridproof_reference.iec60870.causes import CAUSES_OF_TYPE
from gridproof_reference.iec60870.dissector import ADDRESS, CAUSE, COMMON_ADDRESS, CONTROL, dissect_apdu
from gridproof_reference.iec60870.frames import Apdu, Unnumbered, encode_apdu
from gridproof_reference.iec60870.link_rules import CLAUSE

_QUIET_S = 0.3
_REPEATS = 3


def on_104(outstation: Station) -> Link104:
    if not isinstance(outstation.link, Link104):
        not_applicable("a procedure of 104 only")
    return outstation.link


def show_apdu(evidence: Evidence, label: str, frame: bytes) -> None:
    evidence.show(label, frame, field=CONTROL, dissect=dissect_apdu)


def show_sent(evidence: Evidence, function: Unnumbered, outcome: str = "") -> None:
    evidence.show(function.name, encode_apdu(Apdu(function=function)), "sent", dissect=dissect_apdu)
    if outcome:
        evidence.show_event(outcome)


def warn_unconfirmed(link: Link104, function: Unnumbered, name: str) -> NoReturn:
    show_sent(link.evidence(), function, "no confirmation")
    warn(f"{name} was not confirmed within {link.timeout_s:g} s (timeout_s)")


def require_whole(outstation: Station, answer: Answer) -> str:
    if answer.confirmation is None or not answer.terminated:
        outstation.show_answer(answer)
    if answer.confirmation is None:
        warn("it was not confirmed")
    if not answer.terminated:
        warn(f"it was confirmed and brought {answer.objects} objects, but was not terminated")
    return f"confirmed, {answer.objects} objects, terminated"


def answers_in_disguise(outstation: Station, answer: Answer, ask: Callable[[], Answer], due: Cause) -> set[PointCause]:
    """Points with another cause that come within every interrogation, and never between two."""
    answered = {each.identity for asdu in answer.data for each in points_in(asdu)}
    suspects = {each for each in answer.others if each.identity not in answered and due in CAUSES_OF_TYPE[each.type_id]}
    for _ in range(_REPEATS):
        if not suspects:
            break
        started = time.monotonic()
        suspects &= ask().others
        # An event that came by chance within each would also come in a longer pause.
        deadline = time.monotonic() + max(2 * (time.monotonic() - started), _QUIET_S)
        while suspects and time.monotonic() < deadline:
            with outstation.noting_drops():
                outstation.link.pump()
            suspects.difference_update(*map(points_in, outstation.drain()))
    return suspects


def require_its_cause(outstation: Station, answer: Answer, ask: Callable[[], Answer], due: Cause) -> None:
    disguised = sorted(answers_in_disguise(outstation, answer, ask, due))
    if lines := [
        f"address {each.address}, of type {each.type_id}, has cause {each.cause} in place of {due}: "
        f"it came within each of {_REPEATS + 1} interrogations, and never between them"
        for each in disguised
    ]:
        outstation.show("the point, within the interrogation", answer.first_other[disguised[0].address], field=CAUSE)
        warn(lines[0], lines[1:20])


def fill_window(outstation: Station, link: Link104) -> int:
    """Ask for more than it may send unacknowledged. Returns how many I frames came, and leaves them unacknowledged."""
    k = outstation.profile.k
    link.acknowledge()
    link.acknowledging = False
    try:
        # Each of our I frames acknowledges, so several requests go before any reply is read.
        for _ in range(min(k, 4)):
            outstation.send(outstation.interrogation)
        link.wait(lambda: link.unacknowledged >= k, link.timeout_s)
        link.wait(lambda: link.unacknowledged > k, _QUIET_S)
        return link.unacknowledged
    finally:
        link.acknowledging = True


@check("iec60870.station.interrogation", clause=CLAUSE)
def test_station_interrogation(outstation: Station, evidence: Evidence) -> None:
    """A station interrogation is confirmed, brings the points, and is terminated."""
    answer = outstation.interrogate()
    outstation.require_its_address(answer)
    summary = require_whole(outstation, answer)
    require_its_cause(outstation, answer, outstation.interrogate, Cause.INTERROGATED)
    if not answer.objects:
        outstation.show_answer(answer)
        warn("it was confirmed and terminated, but brought no point that can be read")
    evidence.observed(summary)


@check("iec60870.station.counters", clause=CLAUSE)
def test_counter_interrogation(outstation: Station, evidence: Evidence) -> None:
    """A counter interrogation that only reads is refused, or else confirmed, answered and terminated."""
    answer = outstation.read_counters()
    if answer.refused:
        not_applicable("the outstation refuses counter interrogations")
    summary = require_whole(outstation, answer)
    require_its_cause(outstation, answer, outstation.read_counters, Cause.COUNTED)
    evidence.observed(summary)


@check("iec60870.station.read", clause=CLAUSE)
def test_read(outstation: Station, evidence: Evidence) -> None:
    """A read of one point is refused, or else brings that point."""
    data = (outstation.interrogated or outstation.interrogate()).data
    address = next((item.address for asdu in data for item in asdu.objects), None)
    if address is None:
        not_measured("the interrogation brought no point to read", needed=False)
    answer = outstation.read(address)
    if answer.refused:
        not_applicable("the outstation refuses reads")
    if answer.confirmation or not answer.holds(address):
        outstation.show_answer(answer, ADDRESS)
    if not answer.holds(address):
        warn(f"a read of address {address} brought {'another point' if answer.data else 'nothing'}")
    if answer.confirmation:
        warn(f"a read of address {address} was confirmed; the point alone answers a read")
    evidence.observed(f"a read of address {address} brought it")


@check("iec60870.station.other-common-address", clause=CLAUSE)
def test_another_common_address_gets_no_data(outstation: Station, evidence: Evidence) -> None:
    """An interrogation of a common address that the outstation lacks is refused or ignored."""
    other = 251 if outstation.profile.common_address != 251 else 241
    if not outstation.interrogate().data:
        not_measured("an interrogation of its own common address brings nothing either", needed=False)
    answer = outstation.request(replace(outstation.interrogation, common_address=other), data_cause=Cause.INTERROGATED)
    if answer.accepted or answer.data:
        outstation.show_answer(answer, COMMON_ADDRESS)
        warn(f"an interrogation of common address {other} was carried out; is that one of its own?")
    if not (afterwards := outstation.interrogate()).data:
        outstation.show_answer(answer, COMMON_ADDRESS)
        outstation.show_answer(afterwards)
        warn(f"after an interrogation of common address {other}, one of its own brought nothing")
    evidence.observed(f"an interrogation of common address {other} was {'refused' if answer.refused else 'ignored'}")


@check("iec60870.link.test", clause=CLAUSE)
def test_a_test_frame_is_confirmed(outstation: Station, evidence: Evidence) -> None:
    """TESTFR is confirmed."""
    link = on_104(outstation)
    if not link.is_alive():
        outstation.connect()
        warn_unconfirmed(link, Unnumbered.TEST_ACT, "TESTFR")
    evidence.observed("confirmed")


@check("iec60870.link.stop", clause=CLAUSE)
def test_data_transfer_stops(outstation: Station, evidence: Evidence) -> None:
    """STOPDT is confirmed, no I frame follows, and STARTDT starts the transfer again."""
    link = on_104(outstation)
    # Silence shows that it has stopped only if it has more to send.
    window_is_full = fill_window(outstation, link) >= outstation.profile.k
    stopped = link.unnumbered(Unnumbered.STOP_ACT, Unnumbered.STOP_CON)
    went_on = stopped and link.wait(lambda: link.received != link.confirmations[Unnumbered.STOP_CON], _QUIET_S)
    late_frame = link.newest_i_frame
    if not (stopped and link.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)):
        outstation.connect()
        if stopped:
            warn_unconfirmed(link, Unnumbered.START_ACT, "STARTDT after STOPDT")
        stops_when_idle = window_is_full and link.unnumbered(Unnumbered.STOP_ACT, Unnumbered.STOP_CON)
        outstation.connect()
        if not stops_when_idle:
            warn_unconfirmed(link, Unnumbered.STOP_ACT, "STOPDT")
        not_measured(
            f"it confirmed STOPDT when idle, but not within timeout_s ({link.timeout_s:g} s) while it had answers "
            "left to send, so it was not seen to hold any back",
            needed=False,
        )
    at_start = link.confirmations[Unnumbered.START_CON]
    held_back = window_is_full and not went_on and link.wait(lambda: link.received != at_start, link.timeout_s)
    answers = held_back or outstation.interrogate().confirmation is not None
    # A new connection leaves the rest of those answers behind.
    outstation.connect()
    if went_on:
        show_sent(evidence, Unnumbered.STOP_ACT)
        show_apdu(evidence, "an I frame after the confirmation", late_frame)
        warn("an I frame came after STOPDT was confirmed")
    if not answers and outstation.interrogate().confirmation:
        show_sent(evidence, Unnumbered.START_ACT, "a confirmation, and then no answer to an interrogation")
        warn("STARTDT after STOPDT was confirmed, but an interrogation was answered only on a new connection")
    if not held_back:
        not_measured("it confirmed STOPDT and STARTDT, but had no I frame to hold back between them", needed=False)
    evidence.observed(f"it confirmed STOPDT, held its I frames back for {_QUIET_S} s, and sent them after STARTDT")


@check("iec60870.link.window", clause=CLAUSE)
def test_it_waits_for_acknowledgements(outstation: Station, evidence: Evidence) -> None:
    """No more than k I frames are sent without an acknowledgement."""
    link, k = on_104(outstation), outstation.profile.k
    most = fill_window(outstation, link)
    # It has waited only if it had more to send.
    received, last_frame = link.received, link.newest_i_frame
    held_back = most == k and link.wait(lambda: link.received != received, link.timeout_s)
    # A new connection leaves the rest of those answers behind.
    outstation.connect()
    if most > k:
        show_apdu(evidence, f"I frame {most} of those that we had not acknowledged", last_frame)
        warn(f"{most} I frames came with none acknowledged, and k is {k}")
    if not held_back:
        not_measured(f"it had only {most} I frames to send, and k is {k}", needed=False)
    evidence.observed(f"it stopped at {k} unacknowledged I frames")


@check("iec60870.link.repeat", clause=CLAUSE)
def test_a_repeated_poll_gets_the_same_data(outstation: Station, evidence: Evidence) -> None:
    """A poll with an unchanged frame count bit gets the previous reply again."""
    link = outstation.link
    if not isinstance(link, Link101):
        not_applicable("a procedure of 101 only")
    outstation.drain()
    outstation.send(outstation.interrogation)
    pairs = []

    def brought_data() -> bool:
        pairs.append(link.poll_twice())
        return bool(pairs[-1][0].asdu)

    polled = link.wait(brought_data, link.answer_timeout_s, lambda: None)
    outstation.skip_interrogation()
    if not polled:
        not_measured("no poll brought data")
    first, again = pairs[-1]
    evidence.show("the ASDU that the poll brought", first.asdu)
    evidence.show("the ASDU that its repeat brought", again.asdu)
    if again.asdu != first.asdu:
        warn("a repeated poll brought other data than the first, so a lost reply would lose an ASDU")
    evidence.observed("a repeated poll brought the same ASDU")
