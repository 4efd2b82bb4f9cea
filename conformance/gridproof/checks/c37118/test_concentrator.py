"""6.3.1: how a concentrator puts two inputs together."""

from __future__ import annotations

from dataclasses import replace

from gridproof import check, fail, not_applicable, not_measured
from gridproof.core.evidence import Evidence
from gridproof.formats.c37118.receiver.feeder import Feeder
from gridproof.formats.c37118.receiver.observers import LibraryObserver
from gridproof.formats.c37118.receiver.session import Fate, Receiver, Tick
from gridproof_reference.c37118 import Stat, encode

STAT = "C37.118-2005 6.3.1"
_LAG_FRAMES = 2
_CLOCK_ERROR_S = 3600


def second_input(receiver: Receiver) -> Feeder:
    if isinstance(receiver.observer, LibraryObserver):
        not_applicable("a library is not a concentrator")
    receiver.require_following()
    if receiver.second is None:
        not_measured("needs two inputs, and the profile has no [second_input]", needed=False)
    return receiver.second


def require_recovery(goes_on: bool) -> None:
    """A concentrator that has gone deaf marks every block too."""
    if not goes_on:
        not_measured("good frames no longer came out afterwards, so its marks show nothing")


@check("c37118.concentrator.time-alignment", clause=STAT)
def test_inputs_are_aligned_by_time_stamp(receiver: Receiver, evidence: Evidence) -> None:
    """An input that arrives late is put with its own time stamp, or else is marked by STAT bit 12 or 15."""
    second = second_input(receiver)
    sent = [second.frame(stamp) for stamp in receiver.stamps(receiver.rate)]
    late: list[list[bytes]] = [[] for _ in range(_LAG_FRAMES)] + [[each.data] for each in sent[:-_LAG_FRAMES]]
    late[-1] += [each.data for each in sent[-_LAG_FRAMES:]]
    receiver.play([Tick(each.stamp, second=writes) for each, writes in zip(sent, late, strict=True)])
    goes_on = receiver.follows()
    for each in sent:
        if receiver.fate(each) is Fate.WRONG and not receiver.sightings(each)[0].stat & Stat.SORTED_BY_ARRIVAL:
            receiver.show(each, f"a frame sent {_LAG_FRAMES} periods late")
            fail("a late input's values came out under another time stamp, with STAT bits 12 and 15 clear")
    if not (seen := [each for each in sent if receiver.sightings(each)]):
        not_measured("nothing came out while one input was late")
    require_recovery(goes_on)
    if all(receiver.fate(each) is Fate.FLAGGED for each in seen):
        not_measured(
            f"every frame sent {_LAG_FRAMES} periods late was marked as if it had never come; lengthen its wait time",
            needed=False,
        )
    right = sum(receiver.fate(each) is Fate.RIGHT for each in seen)
    evidence.observed(f"of {len(seen)} late frames, {right} came out under their own stamps and the rest were marked")


@check("c37118.concentrator.input-lost", clause=STAT)
def test_a_lost_input_keeps_its_place_and_is_marked(receiver: Receiver, evidence: Evidence) -> None:
    """When one input fails, the output goes on in the same format, with STAT bit 15 set in that block."""
    second, observer = second_input(receiver), receiver.observer
    assert observer
    misfits, stamps = observer.misfits, receiver.stamps(2 * receiver.rate)
    receiver.play([Tick(stamp, second=[]) for stamp in stamps])
    goes_on = receiver.follows()
    if observer.misfits > misfits:
        evidence.show("a frame of its output", observer.last_misfit, field="FRAMESIZE")
        fail("while one input was lost, the output's frames did not fit its configuration", symptoms=["misfit"])
    unsent = [second.frame(stamp) for stamp in stamps]
    for each in unsent:
        if any(not seen.stat & Stat.DATA_INVALID for seen in receiver.sightings(each)):
            receiver.show(each, "this input sent no frame", b"")
            fail("the block of a lost input came out with STAT bit 15 clear", symptoms=["unmarked"])
    if not (filled := sum(bool(receiver.sightings(each)) for each in unsent)):
        silent = "while one input was lost for 2 s, no frame came out with its block"
        if goes_on:
            receiver.show(unsent[-1], "this input sent no frame", b"")
            fail(silent, symptoms=["no output"])
        not_measured(silent)
    require_recovery(goes_on)
    evidence.observed(f"{filled} frames came out with the lost input's block marked by STAT bit 15")


@check("c37118.concentrator.sorted-by-arrival", clause=STAT)
def test_data_not_placed_by_its_stamp_is_marked(receiver: Receiver, evidence: Evidence) -> None:
    """If the data of an input that is out of sync is put under another time stamp, STAT bit 12 is set."""
    second = second_input(receiver)
    sent = [second.frame(stamp, Stat.SYNC_LOST) for stamp in receiver.stamps(receiver.rate)]
    adrift = [
        encode(replace(s.frame, soc=s.stamp.soc - _CLOCK_ERROR_S, time_quality=0x0F), second.config) for s in sent
    ]
    receiver.play([Tick(each.stamp, second=[data]) for each, data in zip(sent, adrift, strict=True)])
    goes_on = receiver.follows()
    sightings = [
        (each, data, seen) for each, data in zip(sent, adrift, strict=True) for seen in receiver.sightings(each)
    ]
    if not sightings:
        not_measured("nothing came out while one input was out of sync")
    placed = [(each, data, seen) for each, data, seen in sightings if not seen.stat & Stat.DATA_INVALID]
    for each, data, seen in placed:
        if not seen.stat & Stat.SORTED_BY_ARRIVAL:
            receiver.show(each, "a frame stamped an hour early, and out of sync", data, flaw="SOC")
            fail("data stamped an hour early came out under the present time, with STAT bit 12 clear")
    require_recovery(goes_on)
    if not placed:
        not_applicable("it sorted nothing by arrival: the input that was out of sync came out marked invalid")
    evidence.observed(f"{len(placed)} frames were sorted by arrival and marked so; the rest were marked invalid")
