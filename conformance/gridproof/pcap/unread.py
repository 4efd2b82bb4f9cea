"""Counts, by type, the packets that reached no protocol."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from gridproof.core.record import PACKETS_NOT_READ
from gridproof.core.text import counted

_TYPES_NAMED = 12


class Sample(NamedTuple):
    """What was captured of a packet, from where it was no longer understood."""

    data: bytes
    sent: int


class Unread:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.concealing: dict[str, str] = {}
        """By type of packet, the protocol whose frames were seen inside it."""
        self.link_types: Counter[int] = Counter()
        self.copies: Counter[str] = Counter()
        """Packets that were understood, and only repeat others."""

    def conclusions(self) -> dict[str, str]:
        links = Counter({f"link type {link}": count for link, count in self.link_types.items()})
        lines = {PACKETS_NOT_READ: self.counts + links, "Copies left out": +self.copies}
        return {title: _by_type(counts) for title, counts in lines.items() if counts}

    def problems(self) -> Iterable[str]:
        """What may hide a device, so that the file cannot be said to conform."""
        for link, count in self.link_types.items():
            yield f"{count} packets are of link type {link}, which Gridproof cannot read"
        for kind, title in list(self.concealing.items())[:_TYPES_NAMED]:
            yield (
                f"{title} was seen in {counted(self.counts[kind], 'packet')} of {kind}, "
                "but wrapped or cut short so that Gridproof cannot read it"
            )


def _by_type(counts: Counter[str]) -> str:
    named = counts.most_common(_TYPES_NAMED)
    parts = [f"{count} {kind}" for kind, count in named]
    if rest := counts.total() - sum(count for _, count in named):
        parts.append(f"{rest} of {counted(len(counts) - len(named), 'other type')}")
    return f"{counts.total()} in the file: {', '.join(parts)}"
