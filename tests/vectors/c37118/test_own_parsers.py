"""The strategies and the mutator, turned on the oracle: any bytes give a value or findings."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridproof_reference.c37118 import DataFrame, Framer, HeaderFrame, decode, encode, encode_fragments, scale
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.rules import Scope
from gridproof_vectors.c37118 import strategies
from gridproof_vectors.c37118.building import HEAD, cfg2_of, cfg3_of, data_of, plain_pmu
from gridproof_vectors.c37118.mutator import Mutator, resized
from gridproof_vectors.c37118.reading import read_whole
from support.oracle import audited

pytestmark = pytest.mark.filterwarnings("error")


@settings(max_examples=30, derandomize=True, deadline=None)
@given(strategies.frames(), st.integers(1, 64))
def test_legal_frames_survive_any_chunks(drawn, size):
    frame, config = drawn
    data, framer = encode(frame, config), Framer()
    pieces = [piece for start in range(0, len(data), size) for piece in framer.feed(data[start : start + size])]
    assert [piece.data for piece in pieces] == [data]
    assert decode(data, config).findings == []


@pytest.mark.parametrize("config", [cfg2_of(), cfg2_of(plain_pmu(15)), cfg3_of()])
def test_mutated_frames_are_read_scaled_and_audited(config):
    data = encode(data_of(config), config)
    mutator = Mutator([encode(config), data, encode(HeaderFrame(**HEAD, text="text"))])
    cases = [mutator.case(1, number).data for number in range(0, mutator.systematic_count + 1500, 3)]
    scaled = 0
    for case in cases:
        frame, findings = decode(case, config)
        assert frame or findings
        reading, under = (decode(data, frame).frame, frame) if isinstance(frame, Config) else (frame, config)
        if isinstance(reading, DataFrame):
            scaled += len(scale(reading, under))
    assert scaled > 100
    assert audited([part for case in cases for part in (case, data)]).ledger.examined[Scope.FRAME] > 100


def test_mutated_fragments_are_joined_or_explained():
    first, *rest = encode_fragments(cfg3_of(), 100)
    mutator = Mutator([encode(cfg3_of())])
    for number in range(0, 1500, 2):
        case = mutator.case(1, number).data
        for stream in (first + case + b"".join(rest[1:]), first + resized(case + bytes(16), len(rest[0])) + rest[-1]):
            assert any(read_whole(stream, None, 2011))
