"""Reads a capture from end to end, and hands each flow to the protocol that recognises it."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from gridproof.pcap.containers import Damaged, is_capture, read_blocks, read_packets
from gridproof.pcap.network import TCP, FlowKey, Network
from gridproof.pcap.spans import Datagrams, Join, Span, TcpStream
from gridproof.targets.files import FileBench
from gridproof.targets.manifest import Options

SEARCH_BYTES = 1 << 18
"""How much of a flow is searched for a protocol: enough for the largest frames, joined anywhere."""
_UNDECIDED_FLOWS = 20_000
_UNDECIDED_BYTES = 64 << 20


class Protocol(ABC):
    """One protocol's view of one file. A format's manifest names its subclass."""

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


class _Flow:
    def __init__(self, key: FlowKey) -> None:
        self.order = TcpStream() if key.transport == TCP else Datagrams()
        self.protocol: Protocol | None = None
        self.feed: Callable[[Span], None] | None = None
        self.waiting: list[Span] = []
        self.searched = 0


def read_capture(path: Path, protocols: Sequence[Protocol]) -> list[str]:
    """Returns what keeps the reading from being complete."""
    blocks = read_blocks(path)
    reader = _Reader(protocols)
    problems = []
    try:
        first = next(blocks)
        read = reader.read_packets if is_capture(first) else reader.read_raw
        read(itertools.chain([first], blocks))
    except Damaged as damage:
        problems.append(f"{path} was read only in part: {damage}")
    reader.finish()
    for link, count in reader.network.unread_links.items():
        problems.append(f"{path}: {count} packets are of link type {link}, which Gridproof cannot read")
    return problems


class _Reader:
    def __init__(self, protocols: Sequence[Protocol]) -> None:
        self.network = Network()
        self._protocols = protocols
        self._known: dict[FlowKey, _Flow] = {}
        self._undecided: OrderedDict[FlowKey, _Flow] = OrderedDict()
        self._undecided_bytes = 0

    def read_raw(self, blocks: Iterator[bytes]) -> None:
        feed, join = None, Join.AFTER_LOSS
        for block in filter(None, blocks):
            if feed is None:
                protocol = next(
                    (each for each in self._protocols if each.recognises(block[:SEARCH_BYTES], len(block))), None
                )
                if protocol is None:
                    continue
                feed = protocol.open(None, block)
            feed(Span(block, np.array([len(block)]), np.zeros(1, np.int64), np.full(1, np.nan), join))
            join = Join.CONTINUES

    def read_packets(self, blocks: Iterator[bytes]) -> None:
        for packets in read_packets(blocks):
            flows = [(key, self._flow(key), data, segments) for key, data, segments in self.network.flows(packets)]
            wanted = [each for each in flows if each[1].protocol or each[1].searched < SEARCH_BYTES]
            self._deliver((key, flow, list(flow.order.add(data, segments))) for key, flow, data, segments in wanted)
            while len(self._undecided) > _UNDECIDED_FLOWS or self._undecided_bytes > _UNDECIDED_BYTES:
                self._forget(self._undecided.popitem(last=False)[1])

    def finish(self) -> None:
        self._deliver((key, flow, list(flow.order.finish())) for key, flow in (self._known | self._undecided).items())

    def _flow(self, key: FlowKey) -> _Flow:
        return self._known.get(key) or self._undecided.get(key) or self._undecided.setdefault(key, _Flow(key))

    def _deliver(self, flows: Iterable[tuple[FlowKey, _Flow, list[Span]]]) -> None:
        ready = []
        for key, flow, spans in flows:
            if due := spans if flow.protocol else self._identify(key, flow, spans):
                assert flow.protocol and flow.feed
                ready.append((flow.protocol, key, flow.feed, due))
        for _, _, feed, spans in sorted(ready, key=lambda each: each[0].order(each[1])):
            for span in spans:
                feed(span)

    def _identify(self, key: FlowKey, flow: _Flow, spans: list[Span]) -> list[Span]:
        """All the flow's spans so far, if a protocol now claims it."""
        if not spans or flow.searched >= SEARCH_BYTES:
            return []
        flow.waiting += spans
        size = sum(len(span.data) for span in spans)
        flow.searched += size
        self._undecided_bytes += size
        start, waiting = b"".join(span.data[:SEARCH_BYTES] for span in flow.waiting)[:SEARCH_BYTES], flow.waiting
        flow.protocol = next(
            (each for each in self._protocols if each.recognises(start, int(waiting[0].ends[0]))), None
        )
        if flow.protocol or flow.searched >= SEARCH_BYTES:
            self._forget(flow)
        if flow.protocol is None:
            return []
        flow.feed = flow.protocol.open(key, start)
        self._known[key] = self._undecided.pop(key)
        return waiting

    def _forget(self, flow: _Flow) -> None:
        self._undecided_bytes -= sum(len(span.data) for span in flow.waiting)
        flow.waiting = []
