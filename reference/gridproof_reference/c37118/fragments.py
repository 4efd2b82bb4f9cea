"""Joins the fragments of a CFG-3."""

from __future__ import annotations

from dataclasses import replace

from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.config_decoder import decode_config
from gridproof_reference.c37118.decoder import Decoded, common_fields, frame_type_of
from gridproof_reference.c37118.fields import CHK_SIZE, HEAD_SIZE, LAST_FRAGMENT, FrameType
from gridproof_reference.findings import Severity

MAX_JOINED_SIZE = 16 << 20
_PAYLOAD_START = HEAD_SIZE + 2


def is_fragment(data: bytes) -> bool:
    long_enough = len(data) > _PAYLOAD_START
    return long_enough and frame_type_of(data) == FrameType.CFG3 and any(data[HEAD_SIZE:_PAYLOAD_START])


class Reassembler:
    """Takes fragments that each end in a CHK, and those that share one CHK at the end of the last.

    The text gives the values of CONT_IDX but not where to cut, and senders exist for both forms.
    """

    def __init__(self, *, lossy: bool = False) -> None:
        """`lossy` says that the path itself may lose or reorder fragments."""
        self._lossy = lossy
        self._fragments: list[bytes] = []
        self._count = 0
        self._size = 0
        self._damaged = 0

    def add(self, data: bytes, *, intact: bool = True) -> Decoded:
        """Take one fragment's bytes. The frame is None until the last has come."""
        cont_idx, expected = int.from_bytes(data[HEAD_SIZE:_PAYLOAD_START]), self._count + 1
        findings = []
        if cont_idx != expected and not (cont_idx == LAST_FRAGMENT and self._count):
            detail = f"CONT_IDX {cont_idx} where {expected} was due"
            findings.append(rules.CFG3_FRAGMENTS.broken(detail, HEAD_SIZE, lenient=self._lossy))
            self._reset()
            if cont_idx != 1:
                return Decoded(None, findings)
        self._count += 1
        self._size += len(data)
        self._damaged += not intact
        if self._size <= MAX_JOINED_SIZE:
            self._fragments.append(data)
        if cont_idx != LAST_FRAGMENT:
            return Decoded(None, findings)
        joined = self._join()
        self._reset()
        return joined

    def _reset(self) -> None:
        self._fragments, self._count, self._size, self._damaged = [], 0, 0, 0

    def _join(self) -> Decoded:
        fragments, damaged = self._fragments, self._damaged
        if self._size > MAX_JOINED_SIZE:
            detail = f"not read: Gridproof joins at most {MAX_JOINED_SIZE} bytes"
            return Decoded(None, [rules.CFG3_FRAGMENTS.broken(detail, HEAD_SIZE, lenient=True)])
        head = common_fields(fragments[0])
        if not damaged:
            body = b"".join(fragment[_PAYLOAD_START:-CHK_SIZE] for fragment in fragments)
            config, findings = decode_config(FrameType.CFG3, body, head)
            if config is None and self._lossy:
                # CONT_IDX cannot show that the fragment before the last was lost.
                findings = [replace(finding, severity=Severity.WARN) for finding in findings]
            return Decoded(config, findings)
        body = b"".join(fragment[_PAYLOAD_START:] for fragment in fragments)[:-CHK_SIZE]
        config, findings = decode_config(FrameType.CFG3, body, head)
        if config is None:
            return Decoded(None, [rules.CRC.broken(f"{damaged} of {len(fragments)} CFG-3 fragments have a bad CHK")])
        detail = "the fragments share one CHK, a reading that some receivers refuse; its value was not verified"
        return Decoded(config, [rules.CFG3_FRAGMENTS.broken(detail, HEAD_SIZE, lenient=True), *findings])
