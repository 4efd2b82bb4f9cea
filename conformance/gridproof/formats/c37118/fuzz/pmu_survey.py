"""Finds out which requests a PMU answers, before it is fuzzed."""

from __future__ import annotations

from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof_reference.c37118 import Command
from gridproof_reference.c37118.fields import REPLY_TO


def answers(pmu: Pmu, cmd: Command) -> bool:
    """Whether the request brings its own reply. It costs at most one time-out, and none if another reply comes."""
    link, before = pmu.link, pmu.link.replies.copy()
    attempts = pmu.attempts if link.raw.sends_datagrams else 1
    for _ in range(attempts):
        pmu.send(cmd)
        if link.listen(lambda: link.replies != before, pmu.timeout_s / attempts):
            break
    if link.replies[REPLY_TO[cmd]] == before[REPLY_TO[cmd]]:
        # What came may have been sent unasked, with the reply behind it.
        pmu.answers(Command.SEND_CFG2)
    return link.replies[REPLY_TO[cmd]] > before[REPLY_TO[cmd]]
