"""The real command, with some quirks of PMUs and their networks added to the planted faults."""

import itertools
import time
from dataclasses import replace

import numpy as np

from gridproof.cli import main
from gridproof.formats.c37118.emulator.pmu.faults import FAULTS
from gridproof.formats.c37118.emulator.pmu.faults.wrappers import fault, obeying, sending
from gridproof_reference.c37118 import DataFrame, Frame


def extra_cfg2(due):
    count = itertools.count()

    def react(pmu, session, piece, obey):
        if due(next(count)):
            pmu.reply(session, pmu.settings.cfg2)
        obey(piece)

    return obeying(react)


def two_replies_in_three_lost():
    count = itertools.count()
    return sending(Frame, lambda frame, data: data if isinstance(frame, DataFrame) or next(count) % 3 == 0 else [])


def each_frame_comes_again_late():
    held = []

    def shuffle(_, data):
        held.append(data)
        return data + (held.pop(0) if len(held) > 2 else [])

    return sending(DataFrame, shuffle)


def restarts_silently(parts):
    back_at, restarts = 0, 1

    def act(pmu, request):
        nonlocal back_at, restarts
        if restarts:
            back_at, restarts = time.monotonic() + 3.5, 0
        return parts.act(pmu, request)

    def obey(pmu, session, piece):
        if time.monotonic() > back_at:
            parts.obey(pmu, session, piece)

    return replace(parts, act=act, obey=obey)


def pauses_as_its_clock_is_set(parts):
    def act(pmu, request):
        for session in pmu._sessions:
            session.streams = 0
        return parts.act(pmu, request)

    return replace(parts, act=act)


def changes_25_s_late(parts):
    def act(pmu, request):
        reply = parts.act(pmu, request)
        pmu.status.change_flagged = tuple(moment + 25 for moment in pmu.status.change_flagged)
        pmu._coming = (pmu._coming[0] + 25, pmu._coming[1])
        return reply

    return replace(parts, act=act)


def settles_slowly(parts):
    applied_at = 0

    def act(pmu, request):
        nonlocal applied_at
        applied_at = pmu.now
        return parts.act(pmu, request)

    def sample(terminals, soc, seconds, currents):
        return terminals.sample(soc, seconds, currents) * (1 + 0.2 * np.exp(-abs(seconds + soc - applied_at) / 1.2))

    return replace(parts, act=act, meter=replace(parts.meter, sample=sample))


def glitches_once(parts):
    """In the fourth frame after the usual settling of the first signal that is over rated."""
    glitch_at = None

    def act(pmu, request):
        nonlocal glitch_at
        if request.get("magnitude_pu", 1) > 1:
            glitch_at = glitch_at or pmu.now + 0.5 + 3.5 / 30
        return parts.act(pmu, request)

    def transmit(frame, config):
        if (
            isinstance(frame, DataFrame)
            and glitch_at
            and 0 <= frame.soc + frame.fraction / config.time_base - glitch_at < 1 / 30
        ):
            frame = replace(frame, blocks=(replace(frame.blocks[0], phasors=((0.0, 0.0),) * 5),))
        return parts.transmit(frame, config)

    return replace(parts, act=act, transmit=transmit)


def streams_regardless(pmu, session, piece, obey):
    obey(piece)
    session.streams = 1


QUIRKS = {
    "glitches": glitches_once,
    "always-streams": obeying(streams_regardless),
    "pushes-cfg2-at-times": extra_cfg2(lambda count: count % 30 < 12),
    "pushes-cfg2-always": extra_cfg2(lambda _: True),
    "loses-replies": two_replies_in_three_lost(),
    "reorders": each_frame_comes_again_late(),
    "restarts": restarts_silently,
    "pauses": pauses_as_its_clock_is_set,
    "changes-late": changes_25_s_late,
    "settles-slowly": settles_slowly,
}

if __name__ == "__main__":
    FAULTS.update({name: fault(name, "", "", plant) for name, plant in QUIRKS.items()})
    main()
