"""The oracle's reading of a case's bytes: one frame, or the fragments of one CFG-3 end to end."""

from __future__ import annotations

from functools import lru_cache

from gridproof_reference.c37118 import Config3Fragment, Decoded, Reassembler, decode, rules
from gridproof_reference.c37118.fields import MIN_FRAME_SIZE, Edition
from gridproof_reference.c37118.fragments import is_fragment
from gridproof_reference.c37118.frames import Config
from gridproof_reference.findings import Finding, Severity


def read_whole(data: bytes, config: Config | None, edition: Edition) -> Decoded:
    if not is_fragment(data):
        return decode(data, config, edition)
    reassembler, findings, start = Reassembler(), [], 0
    while start < len(data):
        end = start + max(int.from_bytes(data[start + 2 : start + 4]), MIN_FRAME_SIZE)
        fragment, found = decode(data[start:end], None, edition)
        findings += found
        if not isinstance(fragment, Config3Fragment):
            break
        joined, found = reassembler.add(data[start:end])
        findings += found
        if joined and end == len(data):
            return Decoded(joined, findings)
        start = end
    return Decoded(None, findings or [rules.CFG3_FRAGMENTS.broken("the fragments do not make one whole frame")])


@lru_cache(maxsize=1024)
def read_config(config_hex: str | None) -> Config | None:
    """None if there is none, or it cannot be read."""
    frame = read_whole(bytes.fromhex(config_hex), None, 2011).frame if config_hex else None
    return frame if isinstance(frame, Config) else None


def first_failure(decoded: Decoded) -> Finding | None:
    return next((finding for finding in decoded.findings if finding.severity is Severity.FAIL), None)
