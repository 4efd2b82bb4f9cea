"""Frames are cut into the fields that the standards print, and any bytes are covered exactly once."""

import random
from functools import partial
from itertools import accumulate

from gridproof_reference.c37118 import decode
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.iec60870.dissector import dissect_apdu, dissect_asdu, dissect_ft12
from gridproof_vectors.c37118.examples import annex_d

DATA, CFG2, COMMAND = (annex_d(kind).data for kind in ("data", "config", "command"))
ASDU = bytes.fromhex("0d 01 14 00 0100 710000 00806643 80")


def values(fields, name):
    return [each.value for each in fields if each.name == name]


def test_the_examples_of_annex_d():
    data, config = dissect(DATA, decode(CFG2).frame), dissect(CFG2)
    assert values(data, "PHASORS")[0] == "VA: real 14635, imaginary 0"
    assert (values(data, "FREQ"), values(data, "CHK")) == (["2500 mHz from nominal"], ["right"])
    assert (values(config, "STN"), values(config, "PHUNIT")[0]) == (["'Station A'"], "type 0, factor 915527")
    assert (values(config, "CFGCNT"), values(config, "DATA_RATE")) == (["22"], ["30"])
    assert values(dissect(COMMAND), "CMD") == ["DATA_ON"]


def test_a_short_float_with_its_quality():
    assert [each.value for each in dissect_asdu(ASDU)] == [
        "13", "SQ 0, count 1", "20, interrogated", "1", "113", "value 230.5", "invalid 1"
    ]  # fmt: skip


def test_damaged_frames_are_covered_whole():
    rng = random.Random(1)
    readers = [(each, partial(dissect, config=decode(CFG2).frame)) for each in (DATA, CFG2, COMMAND)]
    readers += [(b"\xaa\x52" + CFG2[2:14] + bytes(2) + CFG2[14:], dissect), (ASDU, dissect_asdu)]
    readers += [(bytes([0x68, 4 + len(ASDU), 0, 0, 0, 0]) + ASDU, dissect_apdu)]
    readers += [(bytes.fromhex("10 49 01 4a 16"), partial(dissect_ft12, address_size=1))]
    for good, reader in readers:
        for _ in range(200):
            data = bytearray(good[: rng.choice([len(good), rng.randrange(1, len(good))])])
            data[rng.randrange(min(len(data), 48))] = rng.randrange(256)
            fields = reader(bytes(data))
            assert [*(each.offset for each in fields), len(data)] == [0, *accumulate(each.size for each in fields)]
