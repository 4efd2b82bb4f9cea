"""Causes and time tags in what a station sends, and the short cut by which its objects are checked."""

import random

import pytest

from gridproof_reference.iec60870.asdu import Sizes
from gridproof_reference.iec60870.asdu_types import TYPES
from gridproof_reference.iec60870.audit import StationAudit
from gridproof_reference.iec60870.causes import CAUSES_OF_TYPE
from gridproof_reference.iec60870.objects import ObjectChecker, check_object

TIME = "6eb21e11840718"
ELEMENTS = {1: "01", 11: "2a0000", 15: "0100000000", 30: "01" + TIME, 36: "0000000000" + TIME, 37: "0100000000" + TIME}
ELEMENTS |= {2: "016eb21e", 45: "01", 70: "00", 100: "14", 101: "05", 102: ""}
STATION, END, COUNTERS, END_OF_COUNTERS = (100, 7), (100, 10), (101, 7), (101, 10)


def audited(*asdus, sizes=Sizes(1, 1, 2)):  # noqa: B008
    """Each is a type and a cause, and perhaps its elements and its structure octet."""
    audit = StationAudit(sizes)

    def add(type_id, cause, elements=None, structure=1):
        head = bytes([type_id, structure]) + cause.to_bytes(sizes.cause, "little")
        addresses = (1).to_bytes(sizes.common_address, "little") + (7).to_bytes(sizes.address, "little")
        audit.check_asdu(head + addresses + bytes.fromhex(elements or ELEMENTS[type_id]))

    for each in asdus:
        add(*each)
    return audit


@pytest.mark.parametrize("sizes", [Sizes(), Sizes(1, 1, 2)])
@pytest.mark.parametrize(
    ("asdus", "broken"),
    [
        ([STATION, (1, 20), (30, 3), (11, 1), (11, 2), END, COUNTERS, (37, 37), END_OF_COUNTERS], ""),
        ([STATION, COUNTERS, (1, 20), (15, 37), END_OF_COUNTERS, (1, 20), END], ""),
        ([STATION, STATION, END, (100, 7, "15"), (1, 20), (1, 21)], ""),
        ([(15, 37), STATION, (15, 37), (1, 20), END], ""),
        ([(101, 7, "42"), (15, 39)], ""),
        ([(70, 4), (45, 7), (45, 10), (1, 11), (102, 0x40 | 47), (102, 0x40 | 7), (15, 5)], ""),
        ([(102, 7)], "cause-of-type"),
        ([(102, 10)], "cause-of-type"),
        ([(1, 1)], "cause-of-type"),
        ([(1, 7)], "cause-of-type"),
        ([(36, 2)], "cause-of-type"),
        ([(70, 3)], "cause-of-type"),
        ([(100, 20)], "cause-of-type"),
        ([STATION, (15, 20)], "cause-of-type"),
        ([STATION, (11, 37)], "cause-of-type cause-in-interrogation"),
        ([STATION, (1, 20), (11, 21)], "cause-in-interrogation"),
        ([COUNTERS, END_OF_COUNTERS, STATION, (15, 37)], "cause-in-interrogation"),
        ([(100, 7, "16"), (1, 20)], "cause-in-interrogation"),
        ([COUNTERS, (15, 38)], "cause-in-interrogation"),
        ([STATION, (30, 20)], "time-tag-in-interrogation"),
        ([(2, 36)], "time-tag-in-interrogation"),
        ([(37, 3, ELEMENTS[37] * 2, 0x82)], "time-tag-in-sequence"),
        ([(2, 3, None, 0x81)], "time-tag-in-sequence"),
        ([(11, 3, ELEMENTS[11] * 2, 0x82)], ""),
    ],
)
def test_causes_and_time_tags(asdus, broken, sizes):
    found = audited(*asdus, sizes=sizes).ledger.broken_rules()
    assert found == {f"iec60870.asdu.{each}": "warn" for each in broken.split()}


def test_every_type_has_its_causes():
    assert CAUSES_OF_TYPE.keys() == TYPES.keys()


@pytest.mark.parametrize(
    ("elements", "structure", "address", "offset"), [("01 03", 0x82, 8, 7), ("01 0900 03", 2, 9, 9)]
)
def test_a_finding_names_its_own_object(elements, structure, address, offset):
    (tally,) = audited((1, 3, elements, structure)).ledger.tallies()
    finding = tally.examples[0].finding
    assert (finding.detail, finding.offset) == (f"type 1, address {address}: SIQ: res is 1, not 0", offset)


@pytest.mark.parametrize("type_id", TYPES)
def test_the_short_cut_finds_what_decoding_in_full_finds(type_id):
    rng, checker = random.Random(type_id), ObjectChecker(type_id, 2000)
    time = bytes.fromhex("5fea3b179d0218")[: TYPES[type_id]["time"].size] if "time" in TYPES[type_id] else b""
    at_its_limits = int.from_bytes(time.rjust(checker.size, b"\0"), "little")
    words = [at_its_limits ^ 1 << bit for bit in range(8 * checker.size)]
    words += [at_its_limits + (1 << bit) for bit in range(8 * checker.size - 1)]
    words += [rng.getrandbits(8 * checker.size) for _ in range(40)]
    for data in (word.to_bytes(checker.size, "little") for word in words):
        assert checker.check(data) == check_object(type_id, data, 2000), data.hex()
