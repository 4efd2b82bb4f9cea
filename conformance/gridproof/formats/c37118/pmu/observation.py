"""Makes sure that the passive checks have something to judge, and says why where they have not."""

from __future__ import annotations

import contextlib

from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.frame_link import NO_COMMANDS, FrameLink
from gridproof.formats.c37118.pmu.scopes import EVENTS, ruled_out
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, FrameType
from gridproof_reference.c37118.fields import REPLY_TO
from gridproof_reference.c37118.rules import Scope

_LEAST_FRAMES = 10
# Long enough for a loss every second to show as a pattern, which a network does not make.
_LEAST_LOSSY_S = 6
_CFG3_ATTEMPTS = 2
_CFG3_GRACE_S = 0.5


def observe(pmu: Pmu, seconds: float) -> None:
    """Watch the stream until the time stamp rules have had `seconds` of it."""
    wanted = max(seconds, _LEAST_FRAMES * pmu.period_s, _LEAST_LOSSY_S * pmu.link.raw.lossy)
    if pmu.link.audit.ledger.examined[Scope.STEP] * pmu.period_s < wanted:
        pmu.read_frames(wanted + 0.5)


def ask_for_cfg3(pmu: Pmu) -> bool:
    """Whether it came. It is optional, so a good request after it stands in for a long wait."""
    link, before = pmu.link, pmu.link.replies[FrameType.CFG3]
    for _ in range(_CFG3_ATTEMPTS):
        pmu.send(Command.SEND_CFG3)
        pmu.asked[FrameType.CFG3] += 1
        pmu.ask(Command.SEND_CFG2)
        if link.listen(lambda: link.replies[FrameType.CFG3] > before, _CFG3_GRACE_S):
            return True
    return False


def observe_all(pmu: Pmu, observe_s: float) -> None:
    """Fetch whatever the checks run so far have not."""
    with contextlib.suppress(Concluded), pmu.excusing_reconnection():
        if pmu.link.raw.can_send:
            for cmd in (Command.SEND_HEADER, Command.SEND_CFG1):
                if not pmu.asked[REPLY_TO[cmd]]:
                    pmu.request_with_retry(cmd)
            if pmu.edition >= 2011 and not pmu.asked[FrameType.CFG3]:
                with contextlib.suppress(LinkClosed):
                    ask_for_cfg3(pmu)
            pmu.confirm_alive()
        observe(pmu, observe_s)


def unseen_verdicts(link: FrameLink, *, observed: bool) -> dict[str, Concluded]:
    """For each scope that a sound device may leave empty, what its emptiness means."""
    examined = link.audit.ledger.examined
    verdicts = ruled_out(link.audit.ledger, datagrams=link.raw.lossy)

    def mean(verdict: str, reason: str, *scopes: Scope) -> None:
        verdicts.update(dict.fromkeys(scopes, Concluded(verdict, reason)))

    for scope in EVENTS.keys() - verdicts.keys():
        mean("not-measured", f"no {EVENTS[scope]} was seen; control.command can cause one", scope)
    cfg3 = (Scope.CONFIG3, Scope.CFG3_AND_CFG2, Scope.FRAGMENT)
    if not link.raw.can_send:
        mean("not-measured", NO_COMMANDS, Scope.HEADER, Scope.CFG1_AND_CFG2, Scope.REPEATED_CONFIG, *cfg3)
        if not examined[Scope.ANY_CONFIG]:
            mean("not-measured", "the configuration came from a file", Scope.ANY_CONFIG, Scope.CONFIG, Scope.CONFIG12)
    elif observed and not link.replies[FrameType.CFG3] and not examined[Scope.FRAGMENT]:
        mean("not-applicable", "the device offers no CFG-3, which is optional", *cfg3)
    asked_for = {Scope.HEADER: Command.SEND_HEADER, Scope.CFG1_AND_CFG2: Command.SEND_CFG1}
    for scope in set(Scope) - verdicts.keys():
        causes = (
            [*prerequisites.of(asked_for[scope]), *prerequisites.OF_CONFIG]
            if scope in asked_for
            else prerequisites.OF_DATA
        )
        verdicts[scope] = Concluded("not-measured", f"no {scope} were seen", needed=True, blocked_by=causes)
    return verdicts
