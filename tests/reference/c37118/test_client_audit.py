import binascii
import struct

import pytest

from gridproof_reference.c37118.client_audit import ClientAudit
from gridproof_reference.c37118.framer import Piece, PieceKind


def command(sync=0xAA41, idcode=7734, cmd=2, crc_mask=0):
    body = struct.pack(">HHHIIH", sync, 18, idcode, 1149591600, 0, cmd)
    return body + struct.pack(">H", binascii.crc_hqx(body, 0xFFFF) ^ crc_mask)


def test_a_good_command_is_returned_and_breaks_nothing():
    audit = ClientAudit(2005, 7734)
    assert audit.add(Piece(PieceKind.FRAME, command(), 0)).cmd == 2
    assert audit.ledger.broken_rules() == {}


@pytest.mark.parametrize(
    ("kind", "data", "rule"),
    [
        (PieceKind.FRAME, command(idcode=1), "frame.idcode-of-stream"),
        (PieceKind.FRAME, command(sync=0xAA11), "frame.direction"),
        (PieceKind.FRAME, command(cmd=7), "command.code"),
        (PieceKind.BAD_CRC, command(crc_mask=1), "frame.crc"),
    ],
)
def test_one_fault_breaks_one_rule(kind, data, rule):
    audit = ClientAudit(2005, 7734)
    audit.add(Piece(kind, data, 0))
    assert list(audit.ledger.broken_rules()) == [f"c37118.{rule}"]
