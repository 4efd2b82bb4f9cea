"""First contact with a PMU, and the likely cause when there is none."""

from __future__ import annotations

from gridproof.core.errors import DeviceLost
from gridproof.formats.c37118.pmu.session import Session
from gridproof.formats.c37118.pmu.setbacks import RETRIES
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, FrameType

# A device that dials in does so when its own timer next runs out.
_DIAL_TIMEOUTS = 25
_UNASKED_S = 0.5


def make_contact(pmu: Session) -> None:
    """Raises DeviceLost unless the device shows that it is the one meant, and can hear us."""
    link = pmu.link
    wait_s = _DIAL_TIMEOUTS * pmu.timeout_s if link.raw.dials_in else pmu.timeout_s
    try:
        link.open(wait_s)
    except LinkClosed as error:
        waited = f" (waited {wait_s:g} s, see timeout_s)" if link.raw.dials_in else ""
        raise DeviceLost(f"{error}{waited}") from None
    started = False
    try:
        if link.raw.dials_in and _only_streams(pmu):
            link.raw.can_send = False
        if link.raw.can_send:
            started = _ask_around(pmu)
        else:
            link.listen(lambda: link.heard_own_idcode, 2 * pmu.timeout_s, lambda: 0.5)
    except LinkClosed as closed:
        link.close()
        if not link.heard_own_idcode:
            raise DeviceLost(
                f"{closed}, before it answered. Some devices do that on a wrong IDCODE (tried {pmu.idcode}; "
                "see --idcode), to an unknown client, or when they have no connection free"
            ) from None
    # Data without replies proves that a device heard us only where the link itself confirms delivery, or we
    # started that data.
    heard_us = not link.raw.can_send or link.raw.connected or started or set(link.replies) - {FrameType.COMMAND}
    if not (link.heard_own_idcode and heard_us):
        raise DeviceLost(f"no answer on {link.raw.description} {pmu.within_timeout}: {likely_cause(pmu)}")


def learn_config(pmu: Session) -> bool:
    """Whether a readable CFG-2 is to be had. One that was damaged, or may have been lost, is asked for again."""
    link = pmu.link
    if link.audit.config is None:
        if link.replies[FrameType.CFG2] or not link.raw.can_send:
            pmu.refresh_config()
        elif link.raw.sends_datagrams:
            pmu.answers(Command.SEND_CFG2)
    return link.audit.config is not None


def _only_streams(pmu: Session) -> bool:
    """Whether a device sends data unasked and heeds no command. CFG-2 shows nothing, since it may be pushed."""
    link = pmu.link
    if not link.listen(lambda: link.data_count, max(_UNASKED_S, pmu.timeout_s / 2)) or not link.heard_own_idcode:
        return False
    pmu.send(Command.DATA_OFF)
    if pmu.ask(Command.SEND_CFG1) or pmu.ask(Command.SEND_HEADER):
        return False
    seen = link.data_count
    return link.listen(lambda: link.data_count > seen, pmu.timeout_s)


def _ask_around(pmu: Session) -> bool:
    """A device that fails to send CFG-2 must be told from one that is not there. Says whether we started its data."""
    if pmu.ask(Command.SEND_CFG2):
        return False
    silent = not pmu.link.data_count
    for cmd in (Command.SEND_HEADER, Command.SEND_CFG1, Command.DATA_ON):
        pmu.send(cmd)
    pmu.link.setbacks.add(RETRIES)
    pmu.ask(Command.SEND_CFG2)
    pmu.send(Command.DATA_OFF)
    return silent and pmu.link.data_count > 0


def likely_cause(pmu: Session) -> str:
    link = pmu.link
    if link.heard_own_idcode:
        return "it sends data but answers no command; check that our side's bytes reach it"
    if link.other_idcode is not None:
        return f"its frames carry IDCODE {link.other_idcode}, not {pmu.idcode}; pass --idcode {link.other_idcode}"
    if link.replies[FrameType.COMMAND]:
        return "our own commands came back, so the link echoes; check the port and the wiring"
    hint = link.raw.silence_hint
    if link.bytes_heard:
        return f"{link.bytes_heard} bytes came, but no C37.118 frame; check {hint or 'that this is its C37.118 port'}"
    if not link.raw.can_send:
        return f"nothing came; check {hint}"
    wrong_idcode = f"a PMU ignores commands for another IDCODE, so check that it is {pmu.idcode} (--idcode)"
    return f"{wrong_idcode}; then {hint}" if hint else wrong_idcode
