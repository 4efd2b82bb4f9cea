import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridproof_reference.c37118 import Framer, HeaderFrame, Piece, PieceKind, checksum, crc, encode
from support.oracle import report

FRAME, BAD_CRC, CUT_SHORT, GARBAGE, UNFINISHED = PieceKind
GOOD = report(1)
DAMAGED = GOOD[:-1] + bytes([GOOD[-1] ^ 1])
LONG = encode(HeaderFrame(idcode=7, text="\xaa\x01\x00\x20 long" * 500))
FALSE_START = b"\xaa\x01\xff\xff"


def cut(chunks, **options):
    """All pieces, with garbage that was reported bit by bit joined up."""
    framer, pieces = Framer(**options), []
    for piece in [*(piece for chunk in chunks for piece in framer.feed(chunk)), *framer.finish()]:
        if pieces and piece.kind is pieces[-1].kind is GARBAGE:
            pieces[-1] = Piece(GARBAGE, pieces[-1].data + piece.data, pieces[-1].offset)
        else:
            pieces.append(piece)
    return pieces


def chunked(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]


def kinds(pieces):
    return [piece.kind for piece in pieces]


@pytest.mark.parametrize("chunk_size", [1, 7, 10_000])
@pytest.mark.parametrize(
    "parts",
    [
        [(FRAME, GOOD), (FRAME, LONG), (FRAME, GOOD)],
        [(GARBAGE, b"login: "), (FRAME, GOOD), (GARBAGE, b"\r\n"), (FRAME, LONG), (GARBAGE, b"\n")],
        [(GARBAGE, b"x" + FALSE_START), (FRAME, GOOD)],
        [(GARBAGE, b"\xaa\x01\x00\x04"), (FRAME, GOOD)],
        [(FRAME, GOOD), (BAD_CRC, DAMAGED), (BAD_CRC, DAMAGED), (FRAME, GOOD), (BAD_CRC, DAMAGED)],
        [(BAD_CRC, GOOD[:-1] + b"\xaa"), (FRAME, GOOD)],
        [(BAD_CRC, DAMAGED), (GARBAGE, b"??"), (FRAME, GOOD)],
        [(CUT_SHORT, GOOD[:20]), (FRAME, GOOD), (FRAME, GOOD)],
        [(CUT_SHORT, LONG[:20]), (FRAME, GOOD)],
        [(FRAME, GOOD), (UNFINISHED, GOOD[:-1])],
        [(FRAME, GOOD), (UNFINISHED, b"\xaa")],
    ],
)
def test_stream_is_cut_into_what_it_was_made_of(parts, chunk_size):
    pieces = cut(chunked(b"".join(data for _, data in parts), chunk_size))
    assert [(piece.kind, piece.data) for piece in pieces] == parts


PARTS = st.sampled_from([GOOD, DAMAGED, LONG, GOOD[:9], LONG[:300], FALSE_START, b"\xaa"]) | st.binary(max_size=9)


@given(st.lists(PARTS, max_size=12), st.data())
def test_pieces_tile_the_stream_however_it_is_chunked(parts, data):
    stream = b"".join(parts)
    ends = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=20)))
    pieces = cut(stream[start:end] for start, end in pairwise([0, *ends, len(stream)]))
    assert pieces == cut([stream])
    assert b"".join(piece.data for piece in pieces) == stream
    assert all(stream.startswith(piece.data, piece.offset) for piece in pieces)
    assert kinds(pieces).count(FRAME) == parts.count(GOOD) + parts.count(LONG)


def test_joining_mid_stream_drops_only_the_first_tail():
    assert cut([GOOD[5:], GOOD, b"?"], mid_stream=True) == [
        Piece(FRAME, GOOD, len(GOOD) - 5), Piece(GARBAGE, b"?", 2 * len(GOOD) - 5),
    ]  # fmt: skip


def test_joining_mid_stream_forgives_no_more_than_a_frame_can_hold():
    assert kinds(cut(chunked(bytes(70_000) + GOOD, 4096), mid_stream=True)) == [GARBAGE, FRAME]


def test_skip_stalled_frees_frames_behind_a_false_size():
    framer = Framer()
    assert framer.feed(FALSE_START + GOOD + GOOD) == []
    assert kinds(framer.skip_stalled()) == [CUT_SHORT, FRAME, FRAME]
    assert framer.waiting == 0


def test_skip_stalled_leaves_a_slow_frame_alone():
    framer = Framer()
    assert framer.feed(LONG[:-1]) + framer.skip_stalled() == []
    assert framer.feed(LONG[-1:]) == [Piece(FRAME, LONG, 0)]


@pytest.mark.parametrize(
    "unit",
    [FALSE_START, FALSE_START + GOOD, b"\xaa", b"\xaa\x01\x04\x00" + bytes(28), bytes(64), GOOD],
    ids=["false starts", "false starts between frames", "AA", "short false starts", "zeros", "frames"],
)
def test_work_and_memory_are_bounded_by_the_input(unit, monkeypatch):
    stream, read = unit * (300_000 // len(unit)), []
    checksum._byte_shifts()
    real = checksum.crc_hqx
    monkeypatch.setattr(checksum, "crc_hqx", lambda data, seed: read.append(len(data)) or real(data, seed))
    framer, pieces = Framer(), []
    for chunk in chunked(stream, 4096):
        pieces += framer.feed(chunk)
        assert len(framer._buffer) < 4 * 0x10000
    pieces += framer.finish()
    # Checking each false start afresh would read 16 000 bytes for each byte of input.
    assert sum(read) <= 64 * len(stream)
    assert sum(len(piece.data) for piece in pieces) == len(stream)
    assert kinds(pieces).count(FRAME) == stream.count(GOOD)


def test_span_checker_agrees_with_the_plain_crc():
    rng = random.Random(1)
    for size in (1022, 1023, 1024, 5000, 0xFFFD):
        before, body = rng.randbytes(rng.randrange(700)), rng.randbytes(size)
        buffer = bytearray(before + body + crc(body).to_bytes(2) + b"after")
        checker, start, end = checksum.SpanChecker(buffer), len(before), len(before) + size + 2
        assert checker.is_intact(start, end)
        assert not checker.is_intact(start + 1, end + 1)
