"""Finds C37.118 in a flow, and sorts its frames into streams: by direction, and by IDCODE."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.core.text import counted
from gridproof.formats.c37118.capture.benches import ClientBench, SourceBench
from gridproof.formats.c37118.capture.configs import GivenConfigs, OtherConnections, host_of
from gridproof.formats.c37118.capture.flows import MAX_STREAMS, Flow, Senders
from gridproof.formats.c37118.capture.recognition import first_frame, holds_frame
from gridproof.formats.c37118.capture.statistics import PlotBudget
from gridproof.formats.c37118.capture.streams import Announcement, Client, Source, TableSink
from gridproof.pcap.bench import CaptureBench
from gridproof.pcap.network import TCP, UDP, FlowKey
from gridproof.pcap.reading import Protocol, read_capture
from gridproof.pcap.spans import Span
from gridproof.pcap.unread import Sample
from gridproof.targets.manifest import Options
from gridproof_reference.c37118 import FrameType
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import Edition


class C37118(Protocol):
    title = "C37.118"
    last_resort = True

    def __init__(self, path: Path, options: Options, sink: TableSink | None = None, *, borrows: bool = True) -> None:
        """With `borrows`, data on UDP may take its configuration from another connection."""
        super().__init__(path, options)
        editions: dict[str, Edition] = {"2005": 2005, "2011": 2011}
        if options.get("edition", "2011") not in editions:
            raise UsageError(f"--edition: should be 2005 or 2011 for C37.118, not {options['edition']!r}")
        self.edition = editions[options.get("edition", "2011")]
        self.sources: list[Source] = []
        self._sink, self._borrows = sink, borrows
        self._given = _configs_in(Path(options["config"])) if "config" in options else GivenConfigs([])
        self._senders = Senders(self._new_source)
        self._flows: dict[FlowKey | None, Flow] = {}
        self._plots = PlotBudget()

    @staticmethod
    def recognises(data: bytes, first_size: int) -> bool:
        return first_frame(data, first_size) is not None

    @staticmethod
    def glimpses(sample: Sample) -> bool:
        return holds_frame(sample)

    def open(self, key: FlowKey | None, start: bytes) -> Callable[[Span], None]:
        frame = first_frame(start, int.from_bytes(start[2:4])) or start
        answering = self._flows.get(key.reverse) if key and key.transport == TCP else None
        is_client = not answering.is_client if answering else frame_type_of(frame) == FrameType.COMMAND
        if key and is_client:
            self._senders.clients[key] = Client(key)
        flow = Flow(self._senders, key, int.from_bytes(frame[4:6]), is_client=bool(key and is_client))
        self._flows[key] = flow
        return flow.feed

    def order(self, key: FlowKey) -> int:
        return 0 if key in self._senders.clients else 1

    def finish(self) -> None:
        for flow in self._flows.values():
            flow.finish()

    def benches(self) -> list[CaptureBench]:
        self.finish()
        clients = self._senders.clients
        found: list[CaptureBench] = []
        by_host: dict[str, list[Source]] = {}
        by_flow: dict[FlowKey | None, list[Source]] = {}
        for each in self.sources:
            client = clients.get(each.key and each.key.reverse)
            found.append(SourceBench(self.path, each, self._flows[each.key].alone, client))
            by_flow.setdefault(each.key, []).append(each)
            if each.key and each.key.transport == UDP:
                by_host.setdefault(host_of(each.key), []).append(each)
        for key, client in clients.items():
            if client.pieces or not self._senders.frames_of_2024:
                # Data may come on UDP whichever way the commands go, but from the same host.
                answers = key and key.reverse
                served_by = [*by_flow.get(answers, []), *by_host.get(host_of(answers), [])]
                found.append(ClientBench(self.path, client, served_by, self.edition))
        return found

    def problems(self) -> list[str]:
        found = []
        if count := self._senders.frames_of_2024:
            found.append(
                f"{self.path} holds {counted(count, 'frame')} of C37.118.2-2024, "
                "a new wire format that Gridproof does not judge"
            )
        if count := self._senders.frames_past_limit:
            found.append(
                f"{self.path}: a flow has over {MAX_STREAMS} IDCODEs, "
                f"and {counted(count, 'frame')} of the others went unread"
            )
        return found

    def _new_source(self, key: FlowKey | None, idcode: int) -> Source:
        # Unless the commands are in the capture too, a gap may be a stop that was asked for.
        lossy = key is None or key.transport == UDP or key.reverse not in self._senders.clients
        source = Source(key, idcode, self.edition, lossy=lossy, sink=self._sink, plots=self._plots)
        if self.options.get("manifest"):
            source.audit.disturbed_until(math.inf)  # It is the recording of an accuracy plan.
        if config := self._given.of(idcode, key):
            source.audit.use_config(config)
        elif self._borrows and key and key.transport == UDP:
            source.announced_elsewhere = self._announced_elsewhere
        self.sources.append(source)
        self._plots.streams = max(len(self.sources), len(self._flows) - len(self._senders.clients))
        return source

    def _announced_elsewhere(self, source: Source) -> list[Announcement]:
        return self._other_connections.announcements_for(source)

    @cached_property
    def _other_connections(self) -> OtherConnections:
        """Costs a reading of the whole file, since the configuration may be anywhere in it."""
        return OtherConnections(_surveyed(self.path, {"edition": str(self.edition)}))


def read_sources(path: Path, options: Options, sink: TableSink) -> tuple[list[Source], list[str]]:
    """Give every data frame of known configuration to `sink`. Also returns what kept the reading from being whole."""
    protocol = C37118(path, options, sink)
    return protocol.sources, _read(protocol)


def _read(protocol: C37118) -> list[str]:
    try:
        problems = read_capture(protocol.path, [protocol]).problems
    except OSError as error:
        raise UsageError(f"{protocol.path}: {error.strerror}") from None
    protocol.finish()
    return [*protocol.problems(), *problems]


def _surveyed(path: Path, options: Options) -> list[Source]:
    protocol = C37118(path, options, lambda *_: None, borrows=False)
    _read(protocol)
    return protocol.sources


def _configs_in(path: Path) -> GivenConfigs:
    if found := GivenConfigs(_surveyed(path, {})):
        return found
    raise UsageError(f"--config: {path} holds no CFG-2 or CFG-3 frame")


def is_wanted(stream: Source, options: Options) -> bool:
    return options.get("idcode", str(stream.idcode)) == str(stream.idcode)
