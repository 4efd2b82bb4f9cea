"""What a receiver makes of the things that real streams do. Each oddity lies between good frames."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gridproof import check, fail, not_applicable, not_measured, warn
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import fail_or_warn
from gridproof.formats.c37118.receiver.feeder import Sent, Stamp
from gridproof.formats.c37118.receiver.observers import LibraryObserver
from gridproof.formats.c37118.receiver.session import NO_OBSERVER, Fate, Receiver, Tick
from gridproof_reference.c37118 import Command, Stat, encode
from gridproof_reference.c37118.leap import LeapSecond

MAPPING = "C37.118-2005 6.2.1, Annex I"
_GROUP = 3
_LAST_LEAP = LeapSecond(1_483_228_800)


def fates_of(
    receiver: Receiver, writes: Callable[[list[Sent]], list[list[bytes]]]
) -> tuple[list[Sent], list[Fate], bool]:
    """Send three frames as `writes` says, a list a period. Gives their fates, and whether good ones then follow."""
    receiver.require_following()
    sent = [receiver.feeder.frame(stamp) for stamp in receiver.stamps(_GROUP)]
    receiver.play([Tick(each.stamp, data) for each, data in zip(sent, writes(sent), strict=True)])
    goes_on = receiver.follows()
    return sent, [receiver.fate(each) for each in sent], goes_on


def first_lost(receiver: Receiver, writes: Callable[[list[Sent]], list[list[bytes]]]) -> Sent | None:
    """A frame may be lost for being late on a busy host, so a loss counts only if it happens every time."""
    for _ in range(3):
        sent, fates, _ = fates_of(receiver, writes)
        if all(fate is Fate.RIGHT for fate in fates):
            return None
    return next(each for each, fate in zip(sent, fates, strict=True) if fate is not Fate.RIGHT)


def _one_a_write(sent: list[Sent]) -> list[list[bytes]]:
    return [[each.data] for each in sent]


def require_twins(receiver: Receiver) -> None:
    """What became of an odd frame tells nothing, unless plain ones in the same places come out right."""
    lost = first_lost(receiver, _one_a_write)
    if lost:
        with receiver.unhurried():
            lost = first_lost(receiver, _one_a_write)
    if lost:
        receiver.show(lost, "a good frame")
        not_measured(f"even a good frame {receiver.fate(lost).value}, so nothing can be learnt from an odd one")


def require_all_right(receiver: Receiver, how: str, writes: Callable[[list[Sent]], list[list[bytes]]]) -> None:
    if lost := first_lost(receiver, writes):
        fate, outcome = receiver.fate(lost), receiver.outcome(lost)
        receiver.show(lost, f"a frame that was {how}")
        require_twins(receiver)
        symptom = "wrong values" if fate is Fate.WRONG else "lost"
        fail_or_warn(f"a frame that was {how} {outcome}", certain=receiver.feeder.link.connected, symptoms=[symptom])


def use_config(receiver: Receiver, **change: int) -> bool:
    """Whether it has fetched the changed configuration. A library is simply connected again."""
    feeder = receiver.feeder
    if not isinstance(receiver.observer, LibraryObserver):
        return receiver.change_config(**change)
    feeder.change(**change)
    asked = feeder.configs_sent
    return receiver.renew() and receiver.feed_until(lambda: feeder.configs_sent > asked, receiver.profile.timeout_s)


def latest_fate(receiver: Receiver) -> tuple[Sent, Fate]:
    """Of a good frame, once it has had its time to come out."""
    sent = receiver.feeder.frame(receiver.stamps(1)[0])
    receiver.play([Tick(sent.stamp)])
    receiver.feed_until(lambda: receiver.sightings(sent), receiver.profile.timeout_s)
    return sent, receiver.fate(sent)


@check("c37118.receiver.start-up", clause="C37.118-2005 6.3.1, 6.6")
def test_it_asks_for_the_configuration_and_then_for_data(receiver: Receiver, evidence: Evidence) -> None:
    """A receiver that has been away should ask for CFG-2 before it turns the data on."""
    order = list(receiver.feeder.first_commands)
    if Command.DATA_ON not in order:
        not_measured("it never turned the data on")
    before = order[: order.index(Command.DATA_ON)]
    if Command.SEND_CFG2 not in before and Command.SEND_CFG3 not in before:
        evidence.show("its first DATA_ON", receiver.feeder.first_commands[Command.DATA_ON], field="CMD")
        warn("it turned the data on without first asking for the configuration")
    evidence.observed(f"its first commands were {', '.join(map(str, order))}")


@check("c37118.receiver.values", clause="C37.118-2005 6.3, Table 8")
def test_good_frames_are_understood(receiver: Receiver, evidence: Evidence) -> None:
    """Phasor and frequency come out as sent, in engineering units and under their own time stamp."""
    if receiver.observer is None:
        not_measured(NO_OBSERVER, needed=False)
    if receiver.follows():
        evidence.observed("phasor and frequency came out as sent")
        return
    sent, fate = latest_fate(receiver)
    receiver.show(sent, "a good frame")
    if fate is Fate.WRONG:
        fail(f"a good frame {receiver.outcome(sent)}", symptoms=receiver.wrong_values(sent))
    receiver.require_following()
    evidence.observed("phasor and frequency came out as sent, after a slow start")


@check("c37118.receiver.merged-frames", clause=MAPPING)
def test_frames_may_arrive_together(receiver: Receiver, evidence: Evidence) -> None:
    """Frames that follow each other with no pause are each read."""
    # They go early, not late, so that no concentrator's wait runs out.
    require_all_right(receiver, "one of three in a write", lambda sent: [[b"".join(s.data for s in sent)], [], []])
    evidence.observed("three frames in one write each came out right")


@check("c37118.receiver.split-frames", clause=MAPPING)
def test_a_frame_may_arrive_in_pieces(receiver: Receiver, evidence: Evidence) -> None:
    """On a byte stream, a frame is read wherever the stream happens to be cut."""
    if receiver.feeder.link.sends_datagrams:
        not_applicable("a datagram is not cut on its way")

    def cut(sent: list[Sent]) -> list[list[bytes]]:
        return [[each.data[:place], each.data[place:]] for each, place in zip(sent, (1, 3, -1), strict=True)]

    require_all_right(receiver, "cut in two", cut)
    evidence.observed("frames cut after byte 1, after byte 3 and inside CHK came out right")


@check("c37118.receiver.data-before-reply", clause="C37.118-2005 6.2, 6.6")
def test_data_may_come_before_the_reply(receiver: Receiver, evidence: Evidence) -> None:
    """A data frame between a request and its reply is not taken for the reply. No "shall" says so."""
    receiver.require_following()
    feeder = receiver.feeder
    stray = feeder.frame(receiver.stamps(1)[0])
    asked, feeder.before_reply = feeder.configs_sent, stray.data
    try:
        if not receiver.renew():
            receiver.change_config()
        receiver.feed_until(
            lambda: feeder.configs_sent > asked, receiver.profile.connect_wait_s * feeder.link.connected
        )
        goes_on = receiver.follows()
    finally:
        feeder.before_reply = b""
    if feeder.configs_sent == asked:
        not_measured("it could not be brought to ask for CFG-2 again", needed=False)
    if not goes_on:
        receiver.require_following()
        receiver.show(stray, "the data frame sent before each CFG-2")
        warn("with a data frame before each CFG-2, no data came out; without it, data did")
    evidence.observed("with a data frame before each CFG-2, good frames came out right")


@check("c37118.receiver.bad-crc-dropped", clause="C37.118-2005 6.1, 6.2.1")
def test_a_damaged_frame_is_dropped(receiver: Receiver, evidence: Evidence) -> None:
    """A frame with a wrong CHK is not passed on as good, and the frames after it are."""

    def damaged(sent: Sent) -> bytes:
        return sent.data[:-1] + bytes([sent.data[-1] ^ 1])

    require_twins(receiver)
    sent, fates, goes_on = fates_of(receiver, lambda sent: [[damaged(sent[0])], [sent[1].data], [sent[2].data]])
    receiver.show(sent[0], "a frame with a bad CHK", damaged(sent[0]), flaw="CHK")
    if fates[0] is Fate.RIGHT:
        fail("a frame with a bad CHK came out as good data")
    if not goes_on:
        warn("after a frame with a bad CHK, good frames no longer came out")
    require_twins(receiver)
    evidence.observed(f"the damaged frame {fates[0].value}, and good frames then came out right")


@check("c37118.receiver.other-idcode-ignored", clause="C37.118-2005 6.2.1")
def test_another_streams_frame_is_not_taken_for_ours(receiver: Receiver, evidence: Evidence) -> None:
    """IDCODE identifies the sender, so another's frame is not passed on as this PMU's. No "shall" says so."""

    def foreign(sent: Sent) -> bytes:
        return encode(replace(sent.frame, idcode=(sent.idcode + 12_344) % 0xFFFE + 1), receiver.feeder.config)

    require_twins(receiver)
    sent, fates, goes_on = fates_of(receiver, lambda sent: [[foreign(sent[0])], [sent[1].data], [sent[2].data]])
    receiver.show(sent[0], "a frame with another IDCODE", foreign(sent[0]), flaw="IDCODE")
    if fates[0] is Fate.RIGHT:
        warn("a frame with another IDCODE came out as this PMU's")
    if not goes_on:
        warn("after a frame with another IDCODE, good frames no longer came out")
    require_twins(receiver)
    evidence.observed("it was not passed on as this PMU's, and good frames then came out right")


@check("c37118.receiver.absent-data", clause="C37.118-2005 6.3.1")
def test_invalid_data_stays_marked(receiver: Receiver, evidence: Evidence) -> None:
    """A block with STAT bit 15 set, and absent-data tags for values, is not passed on as good."""
    feeder = receiver.feeder

    def absent(sent: Sent) -> bytes:
        return feeder.frame(sent.stamp, Stat.DATA_INVALID, absent=receiver.profile.edition >= 2011).data

    require_twins(receiver)
    sent, fates, goes_on = fates_of(receiver, lambda sent: [[absent(each)] for each in sent])
    receiver.show(sent[0], "a frame marked as invalid", absent(sent[0]), flaw="STAT")
    if {Fate.RIGHT, Fate.WRONG} & set(fates):
        fail("a frame with STAT bit 15 set came out as good data")
    if not goes_on:
        warn("after frames marked as invalid, good frames no longer came out")
    require_twins(receiver)
    evidence.observed(f"the invalid frame {fates[0].value}, and good frames then came out right")


@check("c37118.receiver.every-format", clause="C37.118-2005 6.3, Table 10", stage=Stage.SCENARIO)
def test_every_format_is_read(receiver: Receiver, evidence: Evidence) -> None:
    """Once it has the configuration, it reads data in each of the 16 formats."""
    receiver.require_following()
    problems: dict[int, Fate] = {}
    lines = []
    try:
        for word in range(15, 0, -1):
            evidence.progress(f"FORMAT {word}")
            if not use_config(receiver, data_format=word):
                not_measured("it does not fetch a changed configuration by itself", needed=False)
            if receiver.follows():
                continue
            sent, fate = latest_fate(receiver)
            if fate is not Fate.RIGHT:
                problems[word] = fate
                lines.append(f"a frame in FORMAT {word} {receiver.outcome(sent)}")
                if len(lines) == 1:
                    receiver.show(sent, f"a frame in FORMAT {word}")
            if len(problems) == _GROUP:
                break
    finally:
        use_config(receiver, data_format=0)
    if lines:
        # A concentrator may hold a changed input back until its operator accepts it.
        at_fault = Fate.WRONG in problems.values() or isinstance(receiver.observer, LibraryObserver)
        fail_or_warn(lines[0], lines[1:], certain=at_fault, symptoms=[f"FORMAT {word}" for word in problems])
    evidence.observed("phasor and frequency came out right in all 16 formats")


@check("c37118.receiver.configuration-change", clause="C37.118-2005 6.3.1", stage=Stage.SCENARIO)
def test_it_follows_a_change_of_configuration(receiver: Receiver, evidence: Evidence) -> None:
    """On STAT bit 10 a receiver should ask for the configuration again. Here only a scale factor changes."""
    receiver.require_following()
    asked = receiver.change_config(factor=2_000_000)
    goes_on = asked and receiver.follows()
    sent, _ = latest_fate(receiver)
    outcome = receiver.outcome(sent)
    receiver.show(sent, "a frame after the change")
    if asked:
        receiver.change_config()
    else:
        receiver.feeder.change()
    if not goes_on:
        warn(f"it {'asked' if asked else 'did not ask'} for the new CFG-2, and a frame after the change {outcome}")
    evidence.observed("it asked for the new CFG-2, and scaled by it")


@check("c37118.receiver.dropped-link", clause="C37.118-2005 Annex I", stage=Stage.SCENARIO)
def test_it_comes_back_after_a_dropped_link(receiver: Receiver, evidence: Evidence) -> None:
    """A receiver connects again when the PMU closes the connection. No "shall" says so."""
    feeder, wait_s = receiver.feeder, receiver.profile.connect_wait_s
    if isinstance(receiver.observer, LibraryObserver) or not feeder.link.connected:
        not_applicable("the link has no connection, or reconnecting is left to the library's caller")
    if not feeder.wants_data:
        not_measured("it never turned the data on")
    clients = feeder.clients
    receiver.drop_link()
    if not receiver.feed_until(lambda: feeder.clients > clients and feeder.wants_data, wait_s):
        evidence.show_event("we close the connection")
        evidence.show_event(f"no DATA_ON on a new connection within {wait_s:g} s")
        warn(f"it did not connect and turn the data on again within {wait_s:g} s (connect_wait_s)")
    if receiver.observer and not receiver.follows(wait_s):
        receiver.show(latest_fate(receiver)[0], "a good frame on the new connection")
        warn("it connected again, but good frames no longer came out")
    evidence.observed("it connected again and turned the data on")


@check("c37118.receiver.leap-second", clause="C37.118-2005 4.3, 6.2.3", stage=Stage.SCENARIO)
def test_both_seconds_of_one_soc_come_out(receiver: Receiver, evidence: Evidence) -> None:
    """The two seconds that share a SOC around an added leap second both come out."""
    receiver.require_following()
    midnight, rate = _LAST_LEAP.midnight_soc, receiver.rate
    labels = [_LAST_LEAP.label(second) for second in range(midnight - 1, midnight + 3)]
    stamps = [Stamp(soc, number, bits) for soc, bits in labels for number in range(rate)]
    receiver.stamps(len(stamps))
    receiver.play([Tick(stamp) for stamp in stamps])
    receiver.follows()
    before, during = (receiver.feeder.frame(stamps[second * rate + rate // 2]) for second in (0, 1))
    if receiver.fate(before) is not Fate.RIGHT:
        not_measured("it discards stamps far from its own clock, so a leap second cannot be played to it", needed=False)
    counts = [receiver.times_right(receiver.feeder.frame(stamp)) for stamp in stamps[rate : 2 * rate]]
    receiver.show(during, "a frame of 23:59:60")
    if sum(count == 2 for count in counts) < rate / 2:
        warn(f"of the {2 * rate} frames with midnight's SOC, {sum(counts)} came out right")
    evidence.observed(f"{sum(counts)} of the {2 * rate} frames with midnight's SOC came out right")
