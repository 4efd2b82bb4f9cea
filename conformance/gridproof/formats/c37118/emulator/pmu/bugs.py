"""Bugs for the fuzzer to find, from one odd frame to a sequence of commands. The fixed checks miss most of them."""

from __future__ import annotations

import socket
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from gridproof.core.categories import Category
from gridproof.emulators.faults import Fault
from gridproof.emulators.server import Peer
from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts, Session, command_in
from gridproof.targets.actuators import Request
from gridproof_reference.c37118 import Command, FrameType, Piece, PieceKind
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.encoder import seal

_BAD_CHK = -1
_REMEMBERED = 64

Trigger = Callable[[bytes, int | None, Sequence[int | None]], object]
"""Takes a frame's bytes, its command if it is a valid one, and the commands before it on this connection."""
Effect = Callable[[EmulatedPmu, Session, Piece], None]


def _bug(name: str, category: Category, text: str, trigger: Trigger, effect: Effect | None = None) -> Fault[Parts]:
    """With no effect, the device crashes or hangs until it is restarted."""

    def plant(parts: Parts) -> Parts:
        histories: dict[Peer, deque[int | None]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        deaf: set[Peer] = set()
        down = False

        def obey(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
            nonlocal down
            if session.peer not in histories:
                for gone in [peer for peer in histories if peer.closed]:
                    del histories[gone]
                    deaf.discard(gone)
            cmd = _BAD_CHK if piece.kind is PieceKind.BAD_CRC else command_in(piece, pmu.settings.idcode)
            triggered = not down and trigger(piece.data, cmd, histories[session.peer])
            histories[session.peer].append(cmd)
            down = down or bool(triggered and effect is None)
            if triggered and category is Category.NO_RECOVERY:
                deaf.add(session.peer)
            if down:
                session.streams = 0
                # Only on TCP can a crash be told from a hang.
                if category is Category.CRASH and isinstance(getattr(session.peer, "stream", None), socket.socket):
                    session.peer.close()
            elif session.peer not in deaf:
                react = effect if triggered and effect else parts.obey
                react(pmu, session, piece)

        def act(pmu: EmulatedPmu, request: Request) -> Request:
            nonlocal down
            if request["action"] == "restart":
                down = False
                histories.clear()
                deaf.clear()
            return parts.act(pmu, request)

        return replace(parts, obey=obey, act=act)

    return Fault(name, f"fuzz.{category}", text, plant)


def _is(frame_type: FrameType, data: bytes, cmd: int | None) -> bool:
    return cmd != _BAD_CHK and len(data) >= 16 and seal(data) == data and frame_type_of(data) == frame_type


def _since(history: Sequence[int | None], cmd: int) -> list[int | None]:
    earlier = list(history)
    return earlier[len(earlier) - earlier[::-1].index(cmd) :] if cmd in earlier else earlier


def _send_cfg2(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
    pmu.reply(session, pmu.settings.cfg2)


def _send_garbled_cfg2(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
    pmu.reply(session, replace(pmu.settings.cfg2, data_rate=0))


def _do_nothing(pmu: EmulatedPmu, session: Session, piece: Piece) -> None:
    pass


ON, OFF = Command.DATA_ON, Command.DATA_OFF
# fmt: off
BUGS = {bug.name: bug for bug in [
    _bug("bug-no-cmd", Category.CRASH, "crashes on a command frame with no room for CMD",
         lambda data, cmd, _: len(data) == 16 and _is(FrameType.COMMAND, data, cmd)),
    _bug("bug-framesize-0", Category.HANG, "loops for ever on a command with FRAMESIZE 0",
         lambda data, cmd, _: data.startswith(b"\xaa\x41\x00\x00")),
    _bug("bug-signed-cmd", Category.CRASH, "indexes a table with CMD as a signed number",
         lambda data, cmd, _: cmd is not None and cmd >= 0x8000),
    _bug("bug-extended-overflow", Category.CRASH, "overflows a 1024-byte buffer with extended data",
         lambda data, cmd, _: cmd == Command.EXTENDED and len(data) > 18 + 1024),
    _bug("bug-num-pmu", Category.CRASH, "parses a CFG-2 sent to it, and trusts NUM_PMU",
         lambda data, cmd, _: _is(FrameType.CFG2, data, cmd) and int.from_bytes(data[18:20]) > 255),
    _bug("bug-last-second", Category.HANG, "hangs on a header request stamped with the last SOC",
         lambda data, cmd, _: cmd == Command.SEND_HEADER and data[6:10] == b"\xff" * 4),
    _bug("bug-broadcast-idcode", Category.OBEYED_INVALID, "answers a CFG-2 request for IDCODE 65535",
         lambda data, cmd, _: _is(FrameType.COMMAND, data, cmd) and data[4:6] + data[14:16] == b"\xff\xff\x00\x05",
         _send_cfg2),
    _bug("bug-odd-extended", Category.NO_RECOVERY, "reads nothing more after extended data of odd length",
         lambda data, cmd, _: cmd == Command.EXTENDED and len(data) % 2, _do_nothing),
    _bug("bug-cfg2-after-bad-chk", Category.WRONG_REPLY, "garbles a CFG-2 that follows two bad CHKs in a row",
         lambda data, cmd, before: cmd == Command.SEND_CFG2 and list(before)[-2:] == [_BAD_CHK, _BAD_CHK],
         _send_garbled_cfg2),
    _bug("bug-cfg1-after-extended", Category.CRASH, "crashes on DATA_ON, an extended frame, then SEND_CFG1",
         lambda data, cmd, before: cmd == Command.SEND_CFG1 and list(before)[-2:] == [ON, Command.EXTENDED]),
    _bug("bug-three-starts", Category.HANG, "hangs on the third DATA_ON with no DATA_OFF between",
         lambda data, cmd, before: cmd == ON and _since(before, OFF).count(ON) >= 2),
    _bug("bug-no-start-after-cfg3", Category.BROKEN_STREAM, "ignores a DATA_ON that directly follows SEND_CFG3",
         lambda data, cmd, before: cmd == ON and list(before)[-1:] == [Command.SEND_CFG3], _do_nothing),
]}
# fmt: on
