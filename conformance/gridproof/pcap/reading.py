"""Reads a capture from end to end, and hands each flow to the protocol that recognises it."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.core.text import counted
from gridproof.pcap import hex_logs, signatures
from gridproof.pcap.bench import CaptureBench
from gridproof.pcap.containers import read_blocks, read_packets
from gridproof.pcap.errors import Damaged
from gridproof.pcap.network import TCP, FlowKey, Network, Segments
from gridproof.pcap.spans import Datagrams, Join, Span, TcpStream, merged
from gridproof.pcap.unread import Sample, Unread
from gridproof.targets.manifest import Options

SEARCH_BYTES = 1 << 18
"""How much of a flow is searched for a protocol: enough for the largest frames, joined anywhere."""
_UNDECIDED_FLOWS = 20_000
_UNDECIDED_BYTES = 64 << 20
# Each call of a protocol has a fixed cost, so with many flows the spans of several blocks are handed over at once.
_BATCH_BYTES = 16 << 20
_LEAST_BYTES_A_FLOW, _MOST_BYTES_A_FLOW = 16 << 10, 64 << 10
_BYTES_A_PACKET, _BYTES_A_SPAN = 24, 512
_FIRST_SAMPLES, _LATER_SAMPLES = 256, 4
"""Of a flow that no protocol claims, so many packets are searched at its start, and then so many of each block."""


class Protocol(ABC):
    """One protocol's view of one file. A format's manifest names its subclass."""

    title: str
    last_resort = False
    """Another protocol's bytes can pass for it, so it is tried after the others."""

    def __init__(self, path: Path, options: Options) -> None:
        self.path, self.options = path, options

    @staticmethod
    def glimpses(sample: Sample) -> bool:
        """Whether a packet that could not be read plainly holds a frame."""
        return False

    @staticmethod
    def glimpses_needed(packets: int) -> int:
        """Among so many packets, to rule out chance."""
        return 1

    @staticmethod
    @abstractmethod
    def recognises(data: bytes, first_size: int) -> bool:
        """From the bytes of a flow so far, and the size of its first packet's payload. Ports play no part."""

    @abstractmethod
    def open(self, key: FlowKey | None, start: bytes) -> Callable[[Span], None]:
        """Returns what takes the spans of a flow that begins with `start`. A raw log has no key."""

    def order(self, key: FlowKey) -> int:
        """Within a batch of packets, flows of a lower order are read first."""
        return 0

    @abstractmethod
    def benches(self) -> Sequence[CaptureBench]:
        """Once the file has ended: one for each stream."""

    def problems(self) -> list[str]:
        """After `benches`: frames that were found and could not be judged."""
        return []


class Reading(NamedTuple):
    problems: list[str]
    """What keeps it from being complete."""
    conclusions: dict[str, str]
    """What was left out."""


class _Flow:
    def __init__(self, key: FlowKey) -> None:
        self.order = TcpStream() if key.transport == TCP else Datagrams()
        self.protocol: Protocol | None = None
        self.feed: Callable[[Span], None] | None = None
        self.waiting: list[Span] = []
        self.searched = 0
        self.packets = self.packets_with_data = 0
        self.glimpsed: Counter[Protocol] = Counter()
        """In how many packets each protocol was seen, though none has claimed the flow."""


def read_capture(path: Path, protocols: Sequence[Protocol]) -> Reading:
    """Raises UsageError for a capture of another format."""
    blocks = read_blocks(path)
    reader, problems, log = _Reader(protocols), [], None
    try:
        first = next(blocks)
        blocks = itertools.chain([first], blocks)
        if signatures.is_capture(first):
            reader.read_packets(blocks)
        elif advice := signatures.other_capture(path, first):
            raise UsageError(f"{path} {advice}")
        elif encoding := hex_logs.encoding_of(first):
            log = hex_logs.HexLog(encoding)
            reader.read_raw(path, log.read(blocks), from_text=True)
        else:
            reader.read_raw(path, blocks, from_text=False)
    except Damaged as damage:
        problems.append(f"{path} was read only in part: {damage}")
    reader.finish()
    problems += [f"{path}: {problem}" for problem in reader.unread.problems()]
    conclusions = reader.unread.conclusions()
    if log:
        others = f"; {counted(log.other_lines, 'line')} held none" if log.other_lines else ""
        conclusions["Read as"] = f"hexadecimal text, so offsets count the bytes that it spells{others}"
    if reader.skipped_bytes:
        conclusions["Start of the log"] = f"{reader.skipped_bytes} bytes were skipped before any frame was found"
    return Reading(problems, conclusions)


class _Reader:
    def __init__(self, protocols: Sequence[Protocol]) -> None:
        self.unread = Unread()
        self.skipped_bytes = 0
        self._network = Network(self.unread, self._count_unread)
        self._protocols = protocols
        self._known: dict[FlowKey, _Flow] = {}
        self._undecided: OrderedDict[FlowKey, _Flow] = OrderedDict()
        self._undecided_bytes = 0
        self._batch: dict[FlowKey, list[Span]] = {}
        self._batch_bytes = 0
        self._glimpsed: defaultdict[str, Counter[Protocol]] = defaultdict(Counter)
        """By type of packet, since a tunnel may send each packet from another port."""

    def read_raw(self, path: Path, blocks: Iterator[bytes], *, from_text: bool) -> None:
        feed, join = None, Join.AFTER_LOSS
        for block in filter(None, blocks):
            if feed is None:
                start = block[:SEARCH_BYTES]
                if advice := signatures.holds_packets(start, from_text=from_text):
                    raise UsageError(f"{path} {advice}")
                protocol = next((each for each in self._protocols if each.recognises(start, len(block))), None)
                if protocol is None:
                    self.skipped_bytes += len(block)
                    continue
                feed = protocol.open(None, block)
            feed(Span(block, np.array([len(block)]), np.zeros(1, np.int64), np.full(1, np.nan), join))
            join = Join.CONTINUES

    def read_packets(self, blocks: Iterator[bytes]) -> None:
        for packets in read_packets(blocks):
            for key, data, segments in self._network.flows(packets):
                flow = self._flow(key)
                if flow.protocol or flow.searched < SEARCH_BYTES:
                    self._take(key, flow, list(flow.order.add(data, segments)))
                if flow.protocol is None:
                    self._note_unclaimed(flow, data, segments)
            flows = len(self._batch)
            if self._batch_bytes >= min(max(_BATCH_BYTES, _LEAST_BYTES_A_FLOW * flows), _MOST_BYTES_A_FLOW * flows):
                self._deliver()
            while len(self._undecided) > _UNDECIDED_FLOWS or self._undecided_bytes > _UNDECIDED_BYTES:
                self._abandon(*self._undecided.popitem(last=False))

    def finish(self) -> None:
        self._network.finish()
        for key, flow in (self._known | self._undecided).items():
            self._take(key, flow, list(flow.order.finish()))
        self._deliver()
        for key, flow in self._undecided.items():
            self._abandon(key, flow)
        for kind, glimpsed in self._glimpsed.items():
            packets = self.unread.counts[kind]
            if titles := [each.title for each, count in glimpsed.items() if count >= each.glimpses_needed(packets)]:
                self.unread.concealing[kind] = " and ".join(titles)
        self.unread.copies["TCP segments sent again"] += sum(flow.order.repeats for flow in self._known.values())

    def _flow(self, key: FlowKey) -> _Flow:
        return self._known.get(key) or self._undecided.get(key) or self._undecided.setdefault(key, _Flow(key))

    def _take(self, key: FlowKey, flow: _Flow, spans: list[Span]) -> None:
        if due := spans if flow.protocol else self._identify(key, flow, spans):
            self._batch.setdefault(key, []).extend(due)
            self._batch_bytes += sum(len(each.data) + _BYTES_A_PACKET * len(each.ends) + _BYTES_A_SPAN for each in due)

    def _deliver(self) -> None:
        def order(key: FlowKey) -> int:
            protocol = self._known[key].protocol
            assert protocol
            return protocol.order(key)

        for key in sorted(self._batch, key=order):
            feed = self._known[key].feed
            assert feed
            for span in merged(self._batch.pop(key)):
                feed(span)
        self._batch_bytes = 0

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

    def _note_unclaimed(self, flow: _Flow, data: bytes, segments: Segments) -> None:
        with_data = np.flatnonzero(segments.sent)
        last = with_data[-max(_FIRST_SAMPLES - flow.packets_with_data, _LATER_SAMPLES) :]
        flow.packets += len(segments.sent)
        flow.packets_with_data += len(with_data)
        places = zip(*(column[last].tolist() for column in (segments.start, segments.size, segments.sent)), strict=True)
        samples = [Sample(data[start : start + size], sent) for start, size, sent in places]
        flow.glimpsed.update(self._glimpsed_in(samples))

    def _abandon(self, key: FlowKey, flow: _Flow) -> None:
        """The bare acknowledgements of a flow that was read are understood."""
        self._forget(flow)
        self.unread.counts[key.service] += flow.packets_with_data if key.reverse in self._known else flow.packets
        if flow.glimpsed:
            self._glimpsed[key.service].update(flow.glimpsed)

    def _count_unread(self, kind: str, count: int, samples: list[Sample]) -> None:
        self.unread.counts[kind] += count
        self._glimpsed[kind].update(self._glimpsed_in(samples))

    def _glimpsed_in(self, samples: list[Sample]) -> list[Protocol]:
        return [each for sample in samples for each in self._protocols if each.glimpses(sample)]
