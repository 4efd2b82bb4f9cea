"""From samples to received frames."""

from __future__ import annotations

import math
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
from gridproof_reference.waveforms.framing import Framer, looks_framed
from gridproof_reference.waveforms.noise import noise_in
from gridproof_reference.waveforms.signals import CELL_S, PULSE_WIDTHS, Samples
from gridproof_reference.waveforms.slicing import Cell, cells_of
from gridproof_reference.waveforms.tuning import Tuning, slowed

_Item = TypeVar("_Item")
_SIX_MINUTES = 6
_MOST_RATIO = 1000.0
_LEAST_HISS = 0.03  # Of a pulse's height.
_LEAST_WAVER = 0.012  # Of a cell.
_MOST_DOUBT_TO_MEASURE = 0.1
_NO_SIGNAL = re.compile(r"^\?|\?{3}|\?$")
"""It began late, broke off or ended early, which a recording of logic levels does not show as noise."""


class Demodulated(NamedTuple):
    frame: Received
    fills: list[float] | None = None


class _Framed(NamedTuple):
    frame: Received
    cells: list[Cell]
    sense: int
    broken_off: bool


def demodulate(blocks: Iterable[Samples], tuning: Tuning) -> Iterator[Demodulated]:
    sense = 0
    framed = _framed(cells_of(slowed(blocks, tuning), tuning), tuning)
    for around, centre in windows(framed, _SIX_MINUTES if tuning.has_phase else 1):
        frame, cells, own_sense, _ = around[centre]
        # A frame that noise happens to spare is still part of a noisy reception.
        noisy = any(each.frame.noisy for each in around[max(0, centre - 1) : centre + 2])
        if noisy and abs(own_sense) >= 11:  # Noise may have slipped the phase by half a turn.
            sense = own_sense
        elif not sense or not frame.follows:
            sense = max((each.sense for each in around[centre:]), key=abs)
        pm = phase_bits.bits_of([cell.phase for cell in cells], sense) if tuning.has_phase else None
        frame = replace(frame, pm=pm, noisy=noisy)
        if noisy:
            before = [cell for each in around[max(0, centre - 1) : centre] for cell in each.cells]
            after = [cell for each in around[centre + 1 : centre + 2] for cell in each.cells]
            noise = noise_in(before + cells + after, slice(len(before), len(before) + len(cells)))
            frame = replace(frame, doubts=None if around[centre].broken_off else noise.doubts)
            if noise.steady and frame.doubt < _MOST_DOUBT_TO_MEASURE:
                frame = replace(frame, pulses=_usual_pulses(frame.symbols, before + cells + after, tuning))
        else:
            widths_s = tuple(cell.width_s for cell in cells)
            frame = replace(frame, pulses=Pulses(widths_s, tuning.resolution_s, _amplitude_ratio(cells, tuning)))
        yield Demodulated(frame, [cell.fill for cell in cells])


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
    ended, clear_dropped = False, 0
    while not ended:
        first, more = framer.index, list(islice(cells, 100))
        held += more
        ended = not more
        for index, symbols, follows in framer.finish() if ended else framer.feed("".join(c.symbol for c in more)):
            own = held[index - first : index - first + len(symbols)]
            following = held[index - first + len(symbols) :][:1]
            broken_off = bool(_NO_SIGNAL.search(symbols)) or _breaks_off(own, following, tuning)
            frame = Received(
                symbols,
                f"{max(0.0, own[0].start_s):.3f} s",
                follows,
                noisy=broken_off or any(cell.noisy for cell in own) or _wavers(own, tuning),
                lead_in="" if follows else _lead_in(dropped + held[: index - first], tuning),
                skipped=0 if follows else index,
                skipped_clear=0 if follows else clear_dropped + _count_clear(held[: index - first]),
                no_signal=broken_off or not looks_framed(symbols, tuning.code),
                duration_s=_duration_s(own, following),
            )
            sense = phase_bits.sense_of(symbols, [cell.phase for cell in own]) if tuning.has_phase else 0
            yield _Framed(frame, own, sense, broken_off)
        if not framer.locked:
            clear_dropped += _count_clear(held[: framer.index - first])
        dropped = (dropped + held[: framer.index - first])[-LEAD_IN:]
        del held[: framer.index - first]


def _count_clear(cells: list[Cell]) -> int:
    return sum(cell.symbol != "?" and not cell.noisy for cell in cells)


def _duration_s(own: list[Cell], following: list[Cell]) -> float:
    cells = own + following
    return (cells[-1].start_s - cells[0].start_s) * len(own) / (len(cells) - 1)


def _usual_pulses(symbols: str, cells: list[Cell], tuning: Tuning) -> Pulses:
    """Hiss moves each edge, but not the median of many."""
    cells = [cell for cell in cells if cell.symbol in PULSE_WIDTHS]
    kinds = {symbol: [cell.width_s for cell in cells if cell.symbol == symbol] for symbol in PULSE_WIDTHS}
    usual_s = {symbol: statistics.median(widths_s) for symbol, widths_s in kinds.items() if widths_s}
    spread_s = math.sqrt(statistics.fmean((cell.width_s - usual_s[cell.symbol]) ** 2 for cell in cells))
    fewest = min(len(kinds[symbol]) for symbol in usual_s)
    resolution_s = tuning.resolution_s + 6 * spread_s / math.sqrt(fewest)
    return Pulses(tuple(usual_s[symbol] for symbol in symbols), resolution_s, None)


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


def _breaks_off(own: list[Cell], following: list[Cell], tuning: Tuning) -> bool:
    """Whether the signal stopped inside the frame's last marker, while the recording ran on."""
    hiss = statistics.median(cell.residual for cell in own) > _LEAST_HISS
    spoilt = abs(own[-1].width_s - PULSE_WIDTHS["M"] * CELL_S[tuning.code]) > tuning.resolution_s
    return spoilt and any(cell.symbol == "?" or (cell.noisy and not hiss) for cell in following)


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
