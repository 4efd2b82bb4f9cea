import pytest

from gridproof_reference.c37118 import EncodeError, Reassembler, crc, encode, encode_fragments, fragments
from support.oracle import audited, broken, cfg3, pmu3, report, severities

CONFIG = cfg3(pmu3(station="Nörd"))
PIECES = encode_fragments(CONFIG, 60)


def sharing_one_chk():
    """Each piece repeats the first 16 bytes, and only the last ends in a CHK."""
    whole = encode(CONFIG)
    parts = [(1, whole[16:80]), (2, whole[80:150]), (0xFFFF, whole[150:])]
    return [whole[:2] + (16 + len(part)).to_bytes(2) + whole[4:14] + n.to_bytes(2) + part for n, part in parts]


def test_fragments_count_up_and_hold_the_unfragmented_body():
    assert [int.from_bytes(piece[14:16]) for piece in PIECES] == [1, 2, 3, 0xFFFF]
    assert all(len(piece) <= 60 and crc(piece) == 0 for piece in PIECES)
    assert b"".join(piece[16:-2] for piece in PIECES) == encode(CONFIG)[16:-2]
    assert encode_fragments(CONFIG) == [encode(CONFIG)]


@pytest.mark.parametrize(("pieces", "expected"), [(PIECES, {}), (sharing_one_chk(), {"cfg3.fragments": "warn"})])
def test_both_forms_give_the_configuration(pieces, expected):
    assert encode(audited(pieces).config) == encode(CONFIG)
    assert broken([*pieces, report(0)]) == expected


def test_configuration_beyond_one_frame():
    large = cfg3(*(pmu3(idcode=n, station="x" * 255) for n in range(1, 200)))
    with pytest.raises(EncodeError, match="FRAMESIZE"):
        encode(large)
    assert encode_fragments(audited(encode_fragments(large)).config) == encode_fragments(large)


@pytest.mark.parametrize(("lost", "rule"), [(0, "cfg3.fragments"), (1, "cfg3.fragments"), (2, "config.size")])
def test_missing_fragment_fails_unless_the_path_may_lose_it(lost, rule):
    pieces = PIECES[:lost] + PIECES[lost + 1 :]
    assert broken(pieces) == {rule: "fail"}
    assert broken(pieces, lossy=True) == {rule: "warn"}


def test_damaged_fragment_is_not_taken_for_the_shared_form():
    damaged = PIECES[1][:-1] + bytes([PIECES[1][-1] ^ 1])
    assert broken([PIECES[0], damaged, *PIECES[2:]]) == {"frame.crc": "fail"}


def test_our_own_size_limit_is_no_failure(monkeypatch):
    monkeypatch.setattr(fragments, "MAX_JOINED_SIZE", 100)
    reassembler = Reassembler()
    results = [reassembler.add(piece) for piece in PIECES]
    assert results[-1].frame is None
    assert [severities(findings) for _, findings in results] == [{}, {}, {}, {"cfg3.fragments": "warn"}]


def test_value_that_does_not_fit_is_an_encode_error():
    for config in (cfg3(data_rate=40_000), cfg3(idcode=-1)):
        with pytest.raises(EncodeError):
            encode_fragments(config)
