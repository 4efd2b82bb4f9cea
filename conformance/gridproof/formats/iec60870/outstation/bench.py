"""An outstation on the bench."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from datetime import UTC, datetime

from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof.formats.iec60870.outstation.link101 import Link101
from gridproof.formats.iec60870.outstation.links import AsduLink, Link104
from gridproof.formats.iec60870.outstation.profile import (
    PORT,
    OutstationProfile,
    baud_of,
    station_link_for,
)
from gridproof.formats.iec60870.outstation.station import CLOCK_CHANGE, Station
from gridproof.formats.iec60870.outstation.traffic import objects_checked, station_scope, station_traffic
from gridproof.links.base import LinkClosed
from gridproof.links.transcript import Ports
from gridproof.targets.bench import Bench
from gridproof.targets.profile import Target
from gridproof_reference.dissection import FrameField
from gridproof_reference.iec60870 import link_rules
from gridproof_reference.iec60870.asdu_types import TypeId
from gridproof_reference.iec60870.audit import StationAudit
from gridproof_reference.iec60870.dates import time_values
from gridproof_reference.iec60870.dissector import dissect_asdu

# Wireshark reads 101 on no port of its own; "Decode As" finds it here.
_PORT_101 = 2405


class OutstationBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, OutstationProfile)
        self.profile = target.profile
        self.station: Station | None = None
        self.pending.undoers[CLOCK_CHANGE] = lambda _: self._set_clock_right()

    def outstation(self) -> Station:
        """One whose link is up."""
        if self.lost:
            raise DeviceLost(self.lost)
        station = self.station = self.station or Station(self._new_link(), self.pending)
        self._note_if_dropped()
        if not station.is_up:
            station.connect()
        self.evidence.restart_log()
        return station

    def station_traffic(self) -> Traffic:
        """What was seen before an outstation was lost is still checked."""
        try:
            self.outstation().observe()
        except DeviceLost as lost:
            self.lost = str(lost)
        except LinkClosed as closed:
            self.lost = f"{closed} while it was being read"
        if self.station is None or not self.station.link.frames_received:
            raise DeviceLost(self.lost)
        audit = self.station.audit
        ruled_out = {link_rules.SEQUENCE: Concluded("not-applicable", "101 has no sequence numbers")}
        return station_traffic(
            audit, self.evidence, ruled_out if self.profile.is_101 else {}, any_points=bool(self.station.points)
        )

    def dissect(self, data: bytes) -> list[FrameField]:
        return dissect_asdu(data, self.profile.sizes, self.profile.first_year)

    def describe(self) -> Device:
        profile, station = self.profile, self.station
        allowed = ["the clock"] if profile.allow.set_clock else []
        allowed += [f"address {each.address}" for each in profile.allow.commands]
        scope = station_scope(profile.first_year) | {"Permission to change": ", ".join(allowed) or "nothing"}
        if station:
            scope["Link"] = f"{'101' if profile.is_101 else '104'} on {station.link.description}"
        return Device(
            name=self.name,
            target=self.target,
            emulated=profile.emulated,
            identity={"Common address": str(profile.common_address)},
            conclusions=objects_checked(station.audit) | station.link.remarks() if station else {},
            scope=scope | self.transcript.scope(),
        )

    def _set_clock_right(self) -> None:
        """On a new connection, since the last may have been left in any state."""
        station = self.station or Station(self._new_link(), self.pending)
        try:
            station.connect()
            if not station.request(station.asdu(TypeId.CLOCK, time=time_values(datetime.now(UTC)))).accepted:
                raise HarnessError("it did not confirm the right time")
        finally:
            station.is_up = False
            station.link.close()

    def _note_if_dropped(self) -> None:
        if self.station and self.station.is_up:
            with contextlib.suppress(LinkClosed), self.station.noting_drops():
                self.station.link.pump()

    def _url(self) -> str:
        return self.profile.url

    def _new_link(self) -> AsduLink:
        profile, url = self.profile, self._url()
        link = self.transcript.tap(station_link_for(url), Ports(_PORT_101 if profile.is_101 else PORT))
        self.resources.callback(link.close)
        audit = StationAudit(profile.sizes, profile.first_year)
        if not profile.is_101:
            return Link104(link, profile, audit, lambda: self.evidence)
        line = Link101(link, profile, audit, lambda: self.evidence)
        line.baud = baud_of(url)
        return line


def template(bench: OutstationBench) -> Iterator[str]:
    """The part of a profile template that is an outstation's own. It is only read."""
    station = bench.outstation()
    station.require_its_address(station.interrogate())
    station.observe()
    yield f"common_address = {bench.profile.common_address}"
    if bench.profile.is_101:
        yield from ("\n[link]", *(f"{key} = {value}" for key, value in bench.profile.link))
    yield "\n# [allow]  # Without it, nothing is changed in the plant.\n# set_clock = true"
    yield "# commands = [{ address = 1, type = 45, value = 1 }]"
    yield "\n# What it reported just now. Keep the points whose true values you know."
    for address, reports in sorted(station.points.items()):
        for seen in reports.values():
            yield f"# [[points]]\n# address = {address}\n# type = {seen.asdu.type_id}\n# value = {float(seen.value)}\n"
