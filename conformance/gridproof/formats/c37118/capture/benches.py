"""A stream from a capture, offered to the same passive checks as a live device."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path

from gridproof.core.catalogue import Check
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.capture.clock import CapturedClock
from gridproof.formats.c37118.capture.streams import Client, Source
from gridproof.formats.c37118.clauses import clause_in
from gridproof.formats.c37118.pmu import scopes
from gridproof.formats.c37118.pmu.identity import identity_of
from gridproof.pcap.bench import CaptureBench
from gridproof.pcap.network import UDP, place_name
from gridproof_reference.c37118 import PieceKind, rules
from gridproof_reference.c37118.client_audit import ClientAudit
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.fields import Edition
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.dissection import FrameField

_NO_CONFIG = "needs a configuration, and the capture has none for this stream; see --config"
_ALL_CUT = "the capture holds only parts of this stream's frames; capture again with a larger snapshot length"
_CONFIGURED = (
    Scope.TIMED_FRAME, Scope.CONFIGURED_DATA, Scope.DATA, Scope.PMU_DATA, Scope.POLAR_DATA, Scope.FLOAT_DATA,
    Scope.INTEGER_DATA, Scope.STAMP, Scope.FRAME_ZERO, Scope.STEP, Scope.FORWARD_STEP, Scope.ROTATION,
    Scope.TRIGGERED, Scope.UNLOCKED, Scope.UNLOCKED_PMU, Scope.LEAP_PENDING,
)  # fmt: skip


def _unseen() -> dict[str, Concluded]:
    """A capture claims nothing, so what it does not hold leaves no run incomplete."""
    return dict.fromkeys(Scope, Concluded("not-measured", "the capture holds nothing for this rule to check"))


class SourceBench(CaptureBench):
    fixtures = ("traffic", "clock_offset")

    def __init__(self, path: Path, source: Source, alone: bool, client: Client | None) -> None:
        super().__init__(f"{path.name}: IDCODE {source.idcode}", str(path))
        self._source, self._alone, self._client = source, alone, client

    def clause_of(self, check: Check) -> str:
        return clause_in(self._source.audit.edition, check)

    def dissect(self, data: bytes) -> list[FrameField]:
        return dissect(data, self._source.audit.config)

    def clock_offset(self) -> CapturedClock:
        return CapturedClock(self._source.offsets, place_name(self._source.key))

    def traffic(self) -> Traffic:
        return replace(self._traffic, evidence=self.evidence)

    @cached_property
    def _traffic(self) -> Traffic:
        source, unseen = self._source, _unseen()
        examined = source.audit.ledger.examined
        if source.data_frames and not examined[Scope.CONFIGURED_DATA]:
            unseen |= dict.fromkeys(_CONFIGURED, Concluded("not-measured", _NO_CONFIG, needed=True))
        elif source.losses and source.unframed_bytes and not source.data_frames:
            unseen |= dict.fromkeys(_CONFIGURED, Concluded("not-measured", _ALL_CUT, needed=True))
        unseen |= scopes.ruled_out(source.audit.ledger, datagrams=bool(source.key and source.key.transport == UDP))
        if not self._alone:
            why = "frames of another IDCODE count as another stream, unless the capture has the connection's start"
            unseen[rules.IDCODE_OF_STREAM.id] = Concluded("not-measured", why)
        samples = scopes.samples(source.latest, source.last_data)
        doubts = {}
        if source.key and source.key.transport == UDP:
            doubts[rules.NO_REPEATS.id] = "a mirror port can capture each datagram twice"
        if self._client and self._client.lacks_bytes:
            doubts[rules.NO_GAPS.id] = "the capture lacks some commands, which may have stopped the data"
        audit = source.audit
        return Traffic(audit.ledger, audit.edition, self.evidence, unseen, samples, place_name(source.key), doubts)

    def describe_sender(self) -> Device:
        source, identity = self._source, identity_of(self._source.latest)
        frames = f"{source.data_frames} data frames"
        if unread := source.data_frames - source.audit.ledger.examined[Scope.CONFIGURED_DATA]:
            frames += f", of which {unread} had no configuration, so that only their framing was checked (see --config)"
        scope = {"Standard": f"IEEE C37.118, {source.audit.edition} edition", "Link": str(source.key or "a raw log")}
        if source.losses:
            scope["Missing from the capture"] = (
                f"bytes at {source.losses} places, which are not held against the device"
            )
        if source.unframed_bytes:
            frames += f"; {source.unframed_bytes} bytes were not checked, since the capture lacks their start or end"
        if source.has_borrowed:
            scope["Configuration"] = "from another connection of the same host, with the same IDCODE"
        return Device(
            name=self.name,
            target=self.target,
            identity=identity,
            scope=scope,
            conclusions={"Frames": frames, **source.statistics.figures(), **scopes.flagged_blocks(source.audit)},
            plots=source.statistics.plots(),
        )


class ClientBench(CaptureBench):
    fixtures = ("client_traffic",)

    def __init__(self, path: Path, client: Client, sources: list[Source], edition: Edition) -> None:
        # Its port changes from one capture to the next, and a baseline goes by name.
        host = client.key.source.rpartition(":")[0] if client.key else ""
        super().__init__(f"{path.name}: client {host}".strip(), str(path))
        self._client, self._sources = client, sources
        self._audit = ClientAudit(edition)
        by_idcode = {source.idcode: source for source in sources}
        for piece, place in client.pieces:
            source = by_idcode.get(int.from_bytes(piece.data[4:6])) or next(iter(sources), None)
            told = source.announcements[0] if source and source.announcements else None
            self._audit.idcode = source.idcode if source else None
            self._audit.config = told.config if told and told.place < place else None
            self._audit.add(piece, place)

    def clause_of(self, check: Check) -> str:
        return clause_in(self._audit.edition, check)

    def client_traffic(self) -> Traffic:
        unseen, client = _unseen(), self._client
        if not self._sources:
            unseen[rules.IDCODE_OF_STREAM.id] = Concluded("not-measured", "the capture holds no answer to this client")
        samples: dict[str, bytes] = dict.fromkeys(Scope, client.pieces[-1][0].data if client.pieces else b"")
        return Traffic(self._audit.ledger, self._audit.edition, self.evidence, unseen, samples, place_name(client.key))

    def describe_sender(self) -> Device:
        client = self._client
        frames = f"{sum(piece.kind is PieceKind.FRAME for piece, _ in client.pieces)} command frames"
        return Device(
            name=self.name,
            target=self.target,
            scope={
                "Standard": f"IEEE C37.118, {self._audit.edition} edition, as a client",
                "Link": str(client.key or "a raw log"),
            },
            conclusions={
                "Frames": frames + (f", and {client.left_out} more that were not checked" if client.left_out else "")
            },
        )
