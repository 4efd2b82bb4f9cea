"""No bytes and no configuration make the oracle raise, or numpy warn."""

import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridproof_reference.c37118 import (
    AnalogChannel3,
    CommandFrame,
    Config1Frame,
    HeaderFrame,
    PhasorChannel3,
    decode,
    encode,
    encode_fragments,
    scale,
)
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.layout import DataTable, data_frame_size
from gridproof_reference.c37118.rules import RULES, Scope
from gridproof_reference.ledger import EXAMPLES_KEPT
from support.oracle import audited, cfg2, cfg3, pmu, pmu3, report

pytestmark = pytest.mark.filterwarnings("error")

NO_CHANNELS = {"phasors": (), "analogs": (), "digitals": ()}
UNUSABLE_SCALES = {
    "phasors": (PhasorChannel3("V", 0, math.nan, math.inf), PhasorChannel3("I", 8, 0)),
    "analogs": (AnalogChannel3("A", math.inf, math.nan),),
}
CONFIGS = [
    *(cfg2(pmu(format=n)) for n in (0, 1, 14, 15)),
    *(cfg2(time_base=n) for n in (0, 1, 1 << 24, 0xFF000000)),
    *(cfg2(data_rate=n) for n in (0, -7, -32768, 32767)),
    *(cfg3(pmu3(format=n, **UNUSABLE_SCALES)) for n in (0, 15)),
    cfg2(pmus=()),
    cfg3(pmus=()),
    cfg2(pmu(**NO_CHANNELS)),
    cfg3(pmu3(**NO_CHANNELS), pmu3(idcode=8, format=15)),
]
SEEDS = [
    *map(
        encode,
        [*CONFIGS, cfg2(kind=Config1Frame), HeaderFrame(idcode=7, text="hi"), CommandFrame(idcode=7, cmd=2)],
    ),
    *encode_fragments(cfg3(), 100),
    *map(report, range(8)),
]
EDGE_WORDS = [b"\0\0", b"\xff\xff", b"\x80\x00", b"\x7f\x80", b"\x00\x01", b"\x08\x00"]


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randrange(4)):
        at = rng.randrange(1, len(data) - 1)
        data[at : at + 2] = rng.choice([*EDGE_WORDS, rng.randbytes(2)])
    if rng.random() < 0.2:
        data = data[: rng.choice([16, 17, 18, rng.randint(16, len(data))])]
    return seal(bytes(data)) if rng.random() < 0.9 else bytes(data)


@given(st.binary(max_size=64), st.sampled_from([2005, 2011]))
def test_bytes_that_are_no_frame_give_a_finding(data, edition):
    frame, findings = decode(data, cfg2(), edition)
    assert frame is None
    assert findings


@pytest.mark.parametrize("edition", [2005, 2011])
def test_mutated_frames_are_read_exactly_or_explained(edition):
    rng = random.Random(edition)
    for _ in range(3000):
        data, config = mutated(rng, rng.choice(SEEDS)), rng.choice(CONFIGS)
        frame, findings = decode(data, config, edition)
        assert all(RULES[each.rule.id].applies_to(edition) and each.offset < len(data) for each in findings)
        if frame is None:
            assert findings
        elif "nan" not in repr(frame):
            assert encode(frame, config) == data


@pytest.mark.parametrize("edition", [2005, 2011])
def test_mutated_streams_are_audited(edition):
    rng = random.Random(edition)
    for _ in range(60):
        stream = [mutated(rng, rng.choice(SEEDS)) for _ in range(30)]
        assert audited(stream, edition, lossy=rng.random() < 0.5).ledger.examined[Scope.FRAME] > 10


@pytest.mark.parametrize("config", CONFIGS)
def test_any_data_under_any_configuration(config):
    rng, words = random.Random(0), (data_frame_size(config) - 6) // 2
    frames = []
    for _ in range(60):
        data = bytearray(b"\xaa\x01\0\0\0\x07")
        data += b"".join(rng.choice([*EDGE_WORDS, rng.randbytes(2)]) for _ in range(words))
        table = DataTable.from_bytes(data, config)
        for block in table.blocks:
            block.values["stat"] &= 0xFBFF  # An edge of bit 10 would end the judging.
        frames.append(seal(bytes(data)))
    ledger = audited([encode(config), *frames]).ledger
    assert ledger.examined[Scope.DATA] == len(scale(DataTable.from_bytes(b"".join(frames), config))) == 60
    assert all(len(tally.examples) <= EXAMPLES_KEPT for tally in map(ledger.worst, RULES.values()) if tally)
