"""Joins the fragments of a CFG-3."""

from __future__ import annotations

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.config_decoder import decode_config
from gridproof_reference.c37118.decoder import Decoded, common_fields, frame_type_of
from gridproof_reference.c37118.fields import CHK_SIZE, HEAD_SIZE, LAST_FRAGMENT, FrameType

MAX_JOINED_SIZE = 16 << 20
_PAYLOAD_START = HEAD_SIZE + 2


def is_fragment(data: bytes) -> bool:
    long_enough = len(data) > _PAYLOAD_START
    return long_enough and frame_type_of(data) == FrameType.CFG3 and any(data[HEAD_SIZE:_PAYLOAD_START])


class Reassembler:
    """Takes fragments that each end in a CHK, and those that share one CHK at the end of the last.

    The text gives the values of CONT_IDX but not where to cut, and senders exist for both forms.
    """

    def __init__(self) -> None:
        self._fragments: list[bytes] = []
        self._size = 0
        self._damaged = 0

    def add(self, data: bytes, *, intact: bool = True) -> Decoded:
        """Take one fragment's bytes. The frame is None until the last has come."""
        cont_idx, expected = int.from_bytes(data[HEAD_SIZE:_PAYLOAD_START]), len(self._fragments) + 1
        findings = []
        if cont_idx != expected and not (cont_idx == LAST_FRAGMENT and self._fragments):
            findings.append(
                rules.CFG3_FRAGMENTS.broken(f"CONT_IDX {cont_idx} where {expected} was due", HEAD_SIZE)
            )
            self._reset()
            if cont_idx != 1:
                return Decoded(None, findings)
        self._fragments.append(data)
        self._size += len(data)
        self._damaged += not intact
        if cont_idx == LAST_FRAGMENT:
            return self._join()
        if self._size > MAX_JOINED_SIZE:
            detail = f"not read: Gridproof joins at most {MAX_JOINED_SIZE} bytes"
            findings.append(rules.CFG3_FRAGMENTS.broken(detail, lenient=True))
            self._reset()
        return Decoded(None, findings)

    def _reset(self) -> None:
        self._fragments, self._size, self._damaged = [], 0, 0

    def _join(self) -> Decoded:
        fragments, damaged = self._fragments, self._damaged
        self._reset()
        head = common_fields(fragments[0])
        if not damaged:
            body = b"".join(fragment[_PAYLOAD_START:-CHK_SIZE] for fragment in fragments)
            return Decoded(*decode_config(FrameType.CFG3, body, head))
        body = b"".join(fragment[_PAYLOAD_START:] for fragment in fragments)[:-CHK_SIZE]
        config, findings = decode_config(FrameType.CFG3, body, head)
        if config is None:
            return Decoded(
                None, [rules.CRC.broken(f"{damaged} of {len(fragments)} CFG-3 fragments have a bad CHK")]
            )
        detail = (
            "the fragments share one CHK, a reading that some receivers refuse; its value was not verified"
        )
        return Decoded(config, [rules.CFG3_FRAGMENTS.broken(detail, lenient=True), *findings])
