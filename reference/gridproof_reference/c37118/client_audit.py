"""Applies the frame and command rules to all that one client sends to a data source."""

from __future__ import annotations

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.audit import damage_of
from gridproof_reference.c37118.decoder import decode, frame_type_of
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.fields import Edition, FrameType
from gridproof_reference.c37118.framer import Piece, PieceKind
from gridproof_reference.c37118.frames import CommandFrame, Config
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.ledger import Ledger


class ClientAudit:
    def __init__(self, edition: Edition, idcode: int | None = None) -> None:
        """`idcode` is the data source's, if known."""
        self.edition = edition
        self.idcode = idcode
        self.ledger = Ledger()
        self.ledger.dissect = dissect
        self.config: Config | None = None
        """Set it only once the client is known to have read it: until then it cannot know TIME_BASE."""

    def add(self, piece: Piece, place: int = 0) -> CommandFrame | None:
        """Judge one piece. Returns the command, if it is a readable one."""
        data = piece.data
        if piece.kind is PieceKind.UNFINISHED:
            return None
        self.ledger.examined[Scope.FRAMED] += 1
        if piece.kind is not PieceKind.FRAME:
            self.ledger.record([damage_of(piece)], data, place)
            return None
        self.ledger.examined[Scope.FRAME] += 1
        if frame_type_of(data) != FrameType.COMMAND:
            self.ledger.record([rules.DIRECTION.broken("the client sent a frame that is no command", 1)], data, place)
            return None
        self.ledger.examined[Scope.COMMAND] += 1
        if self.config is not None:
            self.ledger.examined[Scope.TIMED_FRAME] += 1
        frame, findings = decode(data, self.config, self.edition)
        idcode = int.from_bytes(data[4:6])
        if self.idcode not in (None, idcode):
            findings.append(rules.IDCODE_OF_STREAM.broken(f"IDCODE {idcode}, not {self.idcode}", 4))
        self.ledger.record(findings, data, place)
        return frame if isinstance(frame, CommandFrame) else None
