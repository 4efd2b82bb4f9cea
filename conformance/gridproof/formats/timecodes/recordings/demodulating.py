"""From samples to received frames."""

from __future__ import annotations

import re
import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeVar

from gridproof_reference.timecode.audit import WIDTH_FAILS
from gridproof_reference.timecode.received import LEAD_IN, Pulses, Received
from gridproof_reference.waveforms import agreement, phase_bits
from gridproof_reference.waveforms.framing import Framer
from gridproof_reference.waveforms.signals import CELL_S, PULSE_WIDTHS, Samples
from gridproof_reference.waveforms.slicing import Cell, cells_of
from gridproof_reference.waveforms.tuning import Tuning, slowed

_Item = TypeVar("_Item")
_SIX_MINUTES = 6
_MOST_RATIO = 1000.0
_LEAST_WAVER = 0.012  # Of a cell.
_NO_SIGNAL = re.compile(r"^\?|\?{3}|\?$")
"""It began late, broke off or ended early, which a recording of logic levels does not show as noise."""


class Demodulated(NamedTuple):
    frame: Received
    fills: list[float] | None = None


class _Framed(NamedTuple):
    frame: Received
    cells: list[Cell]
    sense: int


def demodulate(blocks: Iterable[Samples], tuning: Tuning) -> Iterator[Demodulated]:
    sense = 0
    framed = _framed(cells_of(slowed(blocks, tuning), tuning), tuning)
    for around, centre in windows(framed, _SIX_MINUTES if tuning.has_phase else 1):
        frame, cells, own_sense = around[centre]
        # A frame that noise happens to spare is still part of a noisy reception.
        noisy = any(each.frame.noisy for each in around[max(0, centre - 1) : centre + 2])
        if noisy and abs(own_sense) >= 11:  # Noise may have slipped the phase by half a turn.
            sense = own_sense
        elif not sense or not frame.follows:
            sense = max((each.sense for each in around[centre:]), key=abs)
        pm = phase_bits.bits_of([cell.phase for cell in cells], sense) if tuning.has_phase else None
        widths_s = tuple(cell.width_s for cell in cells)
        pulses = None if noisy else Pulses(widths_s, tuning.resolution_s, _amplitude_ratio(cells, tuning))
        yield Demodulated(replace(frame, pm=pm, noisy=noisy, pulses=pulses), [cell.fill for cell in cells])


def with_agreed_times(minutes: Iterable[Demodulated]) -> Iterator[Received]:
    """WWVB's frames, each with the time that it and its neighbours establish."""
    weighed = ((frame, agreement.Minute(frame.symbols, frame.noisy, fills)) for frame, fills in minutes)
    for around, centre in windows(weighed, agreement.REACH):
        whole = [59 <= len(frame.symbols) <= 61 for frame, _ in around]
        first, end = centre, centre + 1
        while first and around[first][0].follows and whole[first - 1]:
            first -= 1
        while end < len(around) and around[end][0].follows and whole[end]:
            end += 1
        run = [minute for _, minute in around[first:end]]
        yield replace(around[centre][0], utc=agreement.agreed_time(run, centre - first) if whole[centre] else None)


def windows(items: Iterable[_Item], reach: int) -> Iterator[tuple[list[_Item], int]]:
    """Each item among its neighbours, with its index there. An error is raised only after the items before it."""
    held: deque[_Item] = deque(maxlen=2 * reach + 1)
    waiting, error = 0, None
    try:
        for item in items:
            held.append(item)
            if waiting == reach:
                yield list(held), len(held) - 1 - reach
            else:
                waiting += 1
    except Exception as raised:
        error = raised
    for centre in range(len(held) - waiting, len(held)):
        yield list(held), centre
    if error:
        raise error


def _framed(cells: Iterator[Cell], tuning: Tuning) -> Iterator[_Framed]:
    framer = Framer(tuning.code)
    held: list[Cell] = []
    dropped: list[Cell] = []
    ended = False
    while not ended:
        first, more = framer.index, list(islice(cells, 100))
        held += more
        ended = not more
        for index, symbols, follows in framer.finish() if ended else framer.feed("".join(c.symbol for c in more)):
            own = held[index - first : index - first + len(symbols)]
            noisy = any(cell.noisy for cell in own) or bool(_NO_SIGNAL.search(symbols)) or _wavers(own, tuning)
            noisy |= _breaks_off(own[-1], held[index - first + len(symbols) :][:1], tuning)
            lead_in = "" if follows else _lead_in(dropped + held[: index - first], tuning)
            frame = Received(symbols, f"{max(0.0, own[0].start_s):.3f} s", follows, noisy=noisy, lead_in=lead_in)
            sense = phase_bits.sense_of(symbols, [cell.phase for cell in own]) if tuning.has_phase else 0
            yield _Framed(frame, own, sense)
        dropped = (dropped + held[: framer.index - first])[-LEAD_IN:]
        del held[: framer.index - first]


def _lead_in(before: list[Cell], tuning: Tuning) -> str:
    """Empty unless all its pulses are true, since silence or a receiver that is settling can look like a marker."""
    cell_s = CELL_S[tuning.code]
    true = [
        cell.symbol
        for cell in before[-LEAD_IN:]
        if cell.symbol in PULSE_WIDTHS
        and not cell.noisy
        and abs(cell.width_s - PULSE_WIDTHS[cell.symbol] * cell_s) <= tuning.resolution_s + WIDTH_FAILS * cell_s
    ]
    return "".join(true) if len(true) == LEAD_IN else ""


def _breaks_off(last: Cell, following: list[Cell], tuning: Tuning) -> bool:
    """Whether the signal stopped inside the frame's last marker, while the recording ran on."""
    spoilt = abs(last.width_s - PULSE_WIDTHS["M"] * CELL_S[tuning.code]) > tuning.resolution_s
    return spoilt and any(cell.noisy or cell.symbol == "?" for cell in following)


def _wavers(cells: list[Cell], tuning: Tuning) -> bool:
    """Whether like pulses differ all through a frame. A receiver's output is square, and shows noise only so."""
    kinds = {cell.symbol for cell in cells}
    usual_s = {kind: statistics.median(cell.width_s for cell in cells if cell.symbol == kind) for kind in kinds}
    errors_s = [abs(cell.width_s - usual_s[cell.symbol]) for cell in cells]
    uneven = sum(error_s > _LEAST_WAVER * CELL_S[tuning.code] for error_s in errors_s)
    return max(errors_s) > tuning.resolution_s and uneven > len(cells) / 10


def _amplitude_ratio(cells: list[Cell], tuning: Tuning) -> float | None:
    pulse = statistics.median(cell.pulse_level for cell in cells)
    rest = statistics.median(cell.rest_level for cell in cells)
    high, low = (rest, pulse) if tuning.code == "wwvb" else (pulse, rest)
    if tuning.carrier_hz or tuning.has_phase:
        if not high or low / high < -0.5:  # Manchester.
            return None
        return abs(high) / max(abs(low), abs(high) / _MOST_RATIO)
    # A bare level shows a ratio only if it is a true envelope: logic levels have a low of zero, or no fixed zero.
    return high / low if tuning.code == "wwvb" and high and 0.02 < low / high < 1 else None
