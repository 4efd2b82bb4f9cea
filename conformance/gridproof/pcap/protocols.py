"""A protocol that is looked for in a capture. A format's manifest names its subclass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path

from gridproof.pcap.network import FlowKey
from gridproof.pcap.spans import Span
from gridproof.targets.files import FileBench
from gridproof.targets.manifest import Options


class Protocol(ABC):
    """One protocol's view of one file."""

    title: str
    last_resort = False
    """Another protocol's bytes can pass for it, so it is tried after the others."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options

    @staticmethod
    @abstractmethod
    def recognises(data: bytes, first_size: int) -> bool:
        """From the bytes of a flow so far, and the size of its first packet's payload. Ports play no part."""

    @abstractmethod
    def open(self, key: FlowKey | None, start: bytes) -> Callable[[Span], None]:
        """Returns what takes the spans of a flow that begins with `start`. A raw log has no key."""

    def order(self, key: FlowKey) -> int:
        """Within a block of packets, flows of a lower order are read first."""
        return 0

    @abstractmethod
    def benches(self) -> list[FileBench]:
        """Once the file has ended: one for each stream."""
