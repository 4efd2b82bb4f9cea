"""Faults in how commands are read and obeyed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts, Session, command_in
from gridproof.formats.c37118.emulator.pmu.faults.wrappers import Plant, fault, obeying, on_command, sending
from gridproof_reference.c37118 import Command, Config3Frame, Framer, Piece, PieceKind
from gridproof_reference.c37118.encoder import seal

Obey = Callable[[Piece], None]


def _reading_as(fix: Callable[[bytes, EmulatedPmu], bytes], kind: PieceKind = PieceKind.FRAME) -> Plant:
    """The device overlooks something in a frame, and so acts as if it had been sent the mended one."""

    def react(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Obey) -> None:
        mendable = piece.kind is kind and len(piece.data) >= 18
        obey(Piece(PieceKind.FRAME, seal(fix(piece.data, pmu)), piece.offset) if mendable else piece)

    return obeying(react)


def _with_code(change: Callable[[int], int]) -> Plant:
    return _reading_as(lambda data, _: data[:14] + change(int.from_bytes(data[14:16])).to_bytes(2) + data[16:])


def _when(
    wrong: Callable[[EmulatedPmu, Session, Piece], object], react: Callable[[EmulatedPmu, Session], None]
) -> Plant:
    def filtered(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Obey) -> None:
        if wrong(pmu, session, piece):
            react(pmu, session)
        else:
            obey(piece)

    return obeying(filtered)


def _ignore(pmu: EmulatedPmu, session: Session) -> None:
    pass


def _hang_up(pmu: EmulatedPmu, session: Session) -> None:
    session.peer.close()


def _go_deaf(pmu: EmulatedPmu, session: Session) -> None:
    session.peer.receive = lambda _: None


def _crash(pmu: EmulatedPmu, session: Session) -> None:
    session.peer.close()
    pmu.parts = replace(pmu.parts, obey=lambda _, client, __: client.peer.close())


def _add_stream(pmu: EmulatedPmu, session: Session) -> None:
    session.streams += 1


def _cutting(cut: Callable[[bytes], list[Piece]]) -> Plant:
    return lambda parts: replace(parts, cut_frames=lambda _: cut)


def _first_frame_of_each_read(parts: Parts) -> Parts:
    def cut_frames(session: Session) -> Callable[[bytes], list[Piece]]:
        cut = parts.cut_frames(session)
        return lambda data: cut(data)[:1]

    return replace(parts, cut_frames=cut_frames)


def _no_data_after_a_dropped_stream(parts: Parts) -> Parts:
    streamed: list[Session] = []

    def react(pmu: EmulatedPmu, session: Session, piece: Piece, obey: Obey) -> None:
        obey(piece)
        if session.streams and session not in streamed:
            if any(earlier.streams for earlier in streamed):
                session.streams = 0
            else:
                streamed[:] = [session]

    return obeying(react)(parts)


def _deaf_once_stopped(pmu: EmulatedPmu, session: Session) -> None:
    if session.streams:
        _go_deaf(pmu, session)
    session.streams = 0


def _reads_over_its_last_command(parts: Parts) -> Parts:
    buffer = bytearray(18)

    def cut(data: bytes) -> list[Piece]:
        buffer[: len(data)] = data[: len(buffer)]
        return [Piece(PieceKind.FRAME, bytes(buffer), 0)]

    return _cutting(cut)(parts)


def _asks_for_configuration(pmu: EmulatedPmu, session: Session, piece: Piece) -> bool:
    return command_in(piece, pmu.settings.idcode) in (Command.SEND_CFG1, Command.SEND_CFG2)


def _is_damaged(pmu: EmulatedPmu, session: Session, piece: Piece) -> bool:
    return piece.kind is PieceKind.BAD_CRC


def _is_request_while_streaming(pmu: EmulatedPmu, session: Session, piece: Piece) -> bool:
    return session.streams > 0 and command_in(piece, pmu.settings.idcode) == Command.SEND_HEADER


# fmt: off
FAULTS = [
    fault("no-cfg2", "command.send-cfg2", "does not answer command 5", on_command(Command.SEND_CFG2)),
    fault("no-configuration-on-udp", "command.send-cfg2", "does not answer commands 4 and 5",
          _when(_asks_for_configuration, _ignore), link="udp"),
    fault("cfg2-for-cfg1", "command.send-cfg1", "answers command 4 with CFG-2",
          on_command(Command.SEND_CFG1, lambda pmu, session: pmu.reply(session, pmu.settings.cfg2))),
    fault("no-header", "command.send-header", "does not answer command 3", on_command(Command.SEND_HEADER)),
    fault("cfg3-never-ends", "command.send-cfg3", "leaves out the last fragment of CFG-3",
          sending(Config3Frame, lambda _, encoded: encoded[:-1])),
    fault("crashes-on-cfg3", "command.send-cfg3", "serves nobody after command 6",
          on_command(Command.SEND_CFG3, _crash), "not-measured"),
    fault("no-data", "command.data-on", "ignores command 2", on_command(Command.DATA_ON)),
    fault("never-stops", "command.data-off", "ignores command 1", on_command(Command.DATA_OFF)),
    fault("deaf-after-data-off", "command.data-off", "reads nothing more once its data has been stopped",
          on_command(Command.DATA_OFF, _deaf_once_stopped)),
    fault("stream-per-command", "command.data-on-twice", "starts another stream for each command 2",
          on_command(Command.DATA_ON, _add_stream)),
    fault("deaf-after-extended", "command.extended-frame", "reads nothing more after an extended frame",
          on_command(Command.EXTENDED, _go_deaf)),
    fault("forgets-partial-commands", "command.split-across-writes", "parses each read by itself",
          _cutting(lambda data: Framer().feed(data))),
    fault("stale-command-buffer", "command.split-across-writes", "lays each read over the last command, and obeys that",
          _reads_over_its_last_command),
    fault("one-command-per-read", "command.merged-in-one-write", "drops all but the first command of a read",
          _first_frame_of_each_read),
    fault("distrusts-unlocked-senders", "command.any-time-stamp", "ignores commands from an unlocked clock",
          _when(lambda _, __, piece: piece.data[10:11] == b"\x0f", _ignore), "warn"),
    fault("no-header-while-streaming", "command.requests-while-streaming", "ignores command 3 while it sends data",
          _when(_is_request_while_streaming, _ignore)),
    fault("stream-stays-with-lost-client", "command.reconnection",
          "sends no more data once a client leaves with data on",
          _no_data_after_a_dropped_stream),
    fault("any-idcode", "command.other-idcode-ignored", "obeys commands for any IDCODE",
          _reading_as(lambda data, pmu: data[:4] + pmu.settings.idcode.to_bytes(2) + data[6:])),
    fault("anyone-may-start-data", "command.other-idcode-ignored", "checks IDCODE except on command 2",
          _reading_as(lambda data,
              pmu: data[:4] + pmu.settings.idcode.to_bytes(2) + data[6:] if data[15] == 2 else data)),
    fault("anyone-may-stop-data", "command.other-idcode-ignored", "checks IDCODE except on command 1",
          _reading_as(lambda data,
              pmu: data[:4] + pmu.settings.idcode.to_bytes(2) + data[6:] if data[15] == 1 else data)),
    fault("no-crc-test", "command.bad-crc-ignored", "does not test CHK",
          _reading_as(lambda data, _: data, PieceKind.BAD_CRC)),
    fault("hangs-up-on-bad-crc", "command.bad-crc-ignored", "closes the connection on a bad CHK",
          _when(_is_damaged, _hang_up), "warn"),
    fault("crashes-on-bad-crc", "command.bad-crc-ignored", "serves nobody after a bad CHK", _when(_is_damaged, _crash)),
    fault("three-bit-commands", "command.reserved-codes-ignored", "reads only bits 2-0 of a code below 16",
          _with_code(lambda code: code & 7 if code < 16 else code)),
    fault("four-bit-commands", "command.reserved-bits-ignored", "reads only bits 3-0 of CMD",
          _with_code(lambda code: code & 0xF)),
    fault("any-frame-is-a-command", "command.other-frame-types-ignored", "does not read the frame type",
          _reading_as(lambda data, _: b"\xaa\x41" + data[2:])),
    fault("hangs-up-on-noise", "command.recovers-from-noise", "closes the connection on a stray byte",
          _when(lambda _, __, piece: piece.kind is PieceKind.GARBAGE, _hang_up), "warn"),
]
# fmt: on
