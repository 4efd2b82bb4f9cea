"""The procedures of 101 and 104. They are known second-hand, so nothing here fails."""

from __future__ import annotations

from dataclasses import replace

from gridproof import check, not_applicable, not_measured, warn
from gridproof.core.evidence import Evidence
from gridproof.formats.iec60870.outstation.links import Link101, Link104
from gridproof.formats.iec60870.outstation.station import Answer, Station
from gridproof_reference.iec60870.asdu_types import Cause
from gridproof_reference.iec60870.frames import Unnumbered
from gridproof_reference.iec60870.link_rules import CLAUSE

_QUIET_S = 0.3


def on_104(outstation: Station) -> Link104:
    if not isinstance(outstation.link, Link104):
        not_applicable("a procedure of 104 only")
    return outstation.link


def require_whole(answer: Answer) -> str:
    if answer.confirmation is None:
        warn("it was not confirmed")
    if not answer.terminated:
        warn(f"it was confirmed and brought {answer.objects} objects, but was not terminated")
    return f"confirmed, {answer.objects} objects, terminated"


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
    summary = require_whole(answer)
    if not answer.objects:
        warn("it was confirmed and terminated, but brought no point that can be read")
    evidence.observed(summary)


@check("iec60870.station.counters", clause=CLAUSE)
def test_counter_interrogation(outstation: Station, evidence: Evidence) -> None:
    """A counter interrogation that only reads is refused, or else confirmed, answered and terminated."""
    answer = outstation.read_counters()
    if answer.refused:
        not_applicable("the outstation refuses counter interrogations")
    evidence.observed(require_whole(answer))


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
    if not answer.holds(address):
        warn(f"a read of address {address} brought {'another point' if answer.data else 'nothing'}")
    evidence.observed(f"a read of address {address} brought it")


@check("iec60870.station.other-common-address", clause=CLAUSE)
def test_another_common_address_gets_no_data(outstation: Station, evidence: Evidence) -> None:
    """An interrogation of a common address that the outstation lacks is refused or ignored."""
    other = 251 if outstation.profile.common_address != 251 else 241
    if not outstation.interrogate().data:
        not_measured("an interrogation of its own common address brings nothing either", needed=False)
    answer = outstation.request(replace(outstation.interrogation, common_address=other), data_cause=Cause.INTERROGATED)
    if answer.accepted or answer.data:
        warn(f"an interrogation of common address {other} was carried out; is that one of its own?")
    if not outstation.interrogate().data:
        warn(f"after an interrogation of common address {other}, one of its own brought nothing")
    evidence.observed(f"an interrogation of common address {other} was {'refused' if answer.refused else 'ignored'}")


@check("iec60870.link.test", clause=CLAUSE)
def test_a_test_frame_is_confirmed(outstation: Station, evidence: Evidence) -> None:
    """TESTFR is confirmed."""
    if not on_104(outstation).is_alive():
        outstation.connect()
        warn("TESTFR was not confirmed")
    evidence.observed("confirmed")


@check("iec60870.link.stop", clause=CLAUSE)
def test_data_transfer_stops(outstation: Station, evidence: Evidence) -> None:
    """STOPDT is confirmed, no I frame follows, and STARTDT starts the transfer again."""
    link = on_104(outstation)
    # Silence shows that it has stopped only if it has more to send.
    window_is_full = fill_window(outstation, link) >= outstation.profile.k
    stopped = link.unnumbered(Unnumbered.STOP_ACT, Unnumbered.STOP_CON)
    went_on = stopped and link.wait(lambda: link.received != link.confirmations[Unnumbered.STOP_CON], _QUIET_S)
    if not (stopped and link.unnumbered(Unnumbered.START_ACT, Unnumbered.START_CON)):
        outstation.connect()
        warn(f"{'STARTDT after STOPDT' if stopped else 'STOPDT'} was not confirmed")
    at_start = link.confirmations[Unnumbered.START_CON]
    held_back = window_is_full and not went_on and link.wait(lambda: link.received != at_start, link.timeout_s)
    answers = held_back or outstation.interrogate().confirmation is not None
    # A new connection leaves the rest of those answers behind.
    outstation.connect()
    if went_on:
        warn("an I frame came after STOPDT was confirmed")
    if not answers and outstation.interrogate().confirmation:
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
    received = link.received
    held_back = most == k and link.wait(lambda: link.received != received, link.timeout_s)
    # A new connection leaves the rest of those answers behind.
    outstation.connect()
    if most > k:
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

    polled = link.wait(brought_data, link.timeout_s, lambda: None)
    link.wait(lambda: any(each.cause == Cause.TERMINATE for each in outstation.drain()), link.timeout_s)
    if not polled:
        not_measured("no poll brought data")
    first, again = pairs[-1]
    evidence.show("the ASDU that the poll brought", first.asdu)
    evidence.show("the ASDU that its repeat brought", again.asdu)
    if again.asdu != first.asdu:
        warn("a repeated poll brought other data than the first, so a lost reply would lose an ASDU")
    evidence.observed("a repeated poll brought the same ASDU")
