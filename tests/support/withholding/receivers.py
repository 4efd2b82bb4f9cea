"""Each function wraps a part of the emulated concentrator."""

import itertools
from dataclasses import replace

from gridproof_reference.c37118 import DataBlock, PieceKind
from support.withholding import Withholding

_IGNORED = "c37118.receiver.bad-crc-dropped c37118.receiver.other-idcode-ignored c37118.receiver.absent-data"


def _is_data(piece):
    return piece.kind is PieceKind.FRAME and not piece.data[1] & 0x70


def _is_odd(source, piece):
    """Damaged, another's, or with a bit of STAT or of the time quality set."""
    data = piece.data
    if piece.kind is not PieceKind.FRAME or int.from_bytes(data[4:6]) != source.idcode:
        return True
    return _is_data(piece) and any(data[10:11] + data[14:16])


def _losing(parts, is_lost):
    def take(source, piece):
        if not is_lost(source, piece):
            parts.input.take(source, piece)

    return replace(parts, input=replace(parts.input, take=take))


def says_nothing(parts):
    return replace(parts, input=replace(parts.input, transmit=lambda frame: b""))


def output_ignores_input(parts):
    def block_for(source, moment):
        parts.block_for(source, moment)
        return DataBlock(0, ((1000.0, 0.0),), 60.0, 0.0)

    return replace(parts, block_for=block_for)


def odd_frames_are_lost(parts):
    return _losing(parts, _is_odd)


def deaf_from_first_odd_frame(parts):
    deaf = set()

    def is_lost(source, piece):
        if _is_odd(source, piece):
            deaf.add(source)
        return source in deaf

    return _losing(parts, is_lost)


def every_third_frame_is_lost(parts):
    counts = {}
    return _losing(
        parts, lambda source, piece: _is_data(piece) and next(counts.setdefault(source, itertools.count())) % 3 == 0
    )


def second_input_never_returns(parts):
    """It is deaf once it has missed more frames than a busy host explains."""
    missed = {}

    def block_for(source, moment):
        missed[source] = missed.get(source, 0) + (not source.queue)
        if missed[source] > 30:
            source.queue.clear()
        return parts.block_for(source, moment)

    return replace(parts, block_for=block_for)


def _withholding(plant, checks, alone=False):
    return Withholding(plant.__name__, f"emulator://receiver?fault={plant.__name__}", checks, alone)


WITHHOLDINGS = [
    _withholding(says_nothing, "c37118.client.* c37118.receiver.start-up"),
    _withholding(output_ignores_input, "c37118.receiver.* c37118.concentrator.* -*.start-up"),
    _withholding(
        odd_frames_are_lost, "c37118.receiver.leap-second *.configuration-change *.sorted-by-arrival", alone=True
    ),
    _withholding(deaf_from_first_odd_frame, f"{_IGNORED} *.sorted-by-arrival", alone=True),
    _withholding(every_third_frame_is_lost, _IGNORED),
    _withholding(second_input_never_returns, "c37118.concentrator.input-lost"),
]
