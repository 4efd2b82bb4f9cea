"""Bugs for the fuzzer to find, from one odd ASDU to a sequence of requests. The fixed checks miss them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gridproof.core.categories import Category
from gridproof.emulators.faults import Fault
from gridproof.formats.iec60870.emulator.device import Parts, Session, Session104
from gridproof_reference.iec60870.asdu import Sizes, decode_asdu
from gridproof_reference.iec60870.asdu_types import STATION_INTERROGATION, TypeId
from gridproof_reference.iec60870.frames import FIXED_START

Plant = Callable[[Parts], Parts]
Trigger = Callable[[bytes, Sizes], object]


def _dying(*, crash: bool, on_asdu: Trigger = lambda *_: False, on_frame: Trigger = lambda *_: False) -> Plant:
    """It stays down until it is planted again. Only on TCP can a crash be told from a hang."""

    def plant(parts: Parts) -> Parts:
        down = False

        def handle(session: Session, frame: bytes) -> None:
            nonlocal down
            down = down or bool(on_frame(frame, session.device.sizes))
            if not down:
                parts.handle(session, frame)
            if down and crash and isinstance(session, Session104):
                session.peer.close()

        def obey(session: Session, data: bytes) -> None:
            nonlocal down
            down = bool(on_asdu(data, session.device.sizes))
            if not down:
                parts.obey(session, data)

        return replace(parts, handle=handle, obey=obey)

    return plant


def _obeying(instead: Callable[[Session, bytes], bytes | None]) -> Plant:
    """`instead` gives the ASDU to act on, if any."""

    def plant(parts: Parts) -> Parts:
        def obey(session: Session, data: bytes) -> None:
            if (taken := instead(session, data)) is not None:
                parts.obey(session, taken)

        return replace(parts, obey=obey)

    return plant


def _stale_qualifier(session: Session, data: bytes) -> bytes:
    whole = data + bytes([STATION_INTERROGATION])
    return whole if whole[0] == TypeId.INTERROGATION and decode_asdu(whole, session.device.sizes)[0] else data


def _deaf_after_broadcast(session: Session, data: bytes) -> bytes | None:
    sizes = session.device.sizes
    broadcast = b"\xff" * sizes.common_address
    return None if any(each[2 + sizes.cause : sizes.header] == broadcast for each in session.recent) else data


def _stale_counters(session: Session, data: bytes) -> bytes:
    types = [each[0] for each in session.recent if each and each[0] != TypeId.READ]
    if types[-3:] == [TypeId.COUNTER_INTERROGATION] * 2 + [TypeId.INTERROGATION]:
        session.queue.append(b"\x0f" + data[1:])
    return data


def _ignoring_checksums(parts: Parts) -> Parts:
    def handle(session: Session, frame: bytes) -> None:
        fixed = frame[0] == FIXED_START and len(frame) > 3
        parts.handle(session, frame[:-2] + bytes([sum(frame[1:-2]) & 0xFF]) + frame[-1:] if fixed else frame)

    return replace(parts, handle=handle)


def _bug(name: str, category: Category, text: str, plant: Plant, **needs: str) -> Fault[Parts]:
    return Fault(name, f"fuzz.{category}", text, plant, needs=needs)


# fmt: off
BUGS = {bug.name: bug for bug in [
    _bug("bug-trusts-count", Category.CRASH, "reads as many objects as the count says, far past the ASDU's end",
         _dying(crash=True, on_asdu=lambda data, sizes: len(data) >= sizes.header and data[1] & 0x7F > 4 * len(data))),
    _bug("bug-short-header", Category.HANG, "loops for ever on an ASDU that ends inside its header",
         _dying(crash=False, on_asdu=lambda data, sizes: len(data) < sizes.header)),
    _bug("bug-no-length", Category.CRASH, "crashes on a frame whose length octet is 0",
         _dying(crash=True, on_frame=lambda frame, _: frame.startswith(b"\x68\0"))),
    _bug("bug-stale-qualifier", Category.OBEYED_INVALID, "carries out an interrogation that lacks its last octet",
         _obeying(_stale_qualifier)),
    _bug("bug-deaf-after-broadcast", Category.NO_RECOVERY, "ignores the requests that follow a broadcast",
         _obeying(_deaf_after_broadcast)),
    _bug("bug-stale-counters", Category.WRONG_REPLY, "garbles an interrogation that follows two of the counters",
         _obeying(_stale_counters)),
    _bug("bug-no-checksum", Category.OBEYED_INVALID, "does not verify the checksum of a fixed frame",
         _ignoring_checksums, link="serial"),
]}
# fmt: on
