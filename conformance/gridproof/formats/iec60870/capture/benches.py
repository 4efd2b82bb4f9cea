"""A station from a capture, offered to the same passive checks as a live outstation."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.verdicts import Concluded
from gridproof.formats.iec60870.outstation.traffic import objects_checked, station_scope, station_traffic
from gridproof.pcap.network import FlowKey, place_name
from gridproof.targets.files import FileBench
from gridproof_reference.iec60870 import link_rules
from gridproof_reference.iec60870.audit import StationAudit


class Sender:
    """All that one station sent, on any number of connections."""

    def __init__(self, name: str, key: FlowKey | None, first_year: int) -> None:
        self.name, self.key, self.first_year = name, key, first_year
        self.audit = StationAudit(first_year=first_year, may_control=True)
        self.losses = 0


class SenderBench(FileBench):
    fixtures = ("station_traffic",)

    def __init__(self, path: Path, sender: Sender, *, any_elements: bool) -> None:
        """`any_elements` is of the whole file, since a controlling station may well send none."""
        super().__init__(f"{path.name}: {sender.name}", str(path))
        self._sender, self._any_elements = sender, any_elements

    def station_traffic(self) -> Traffic:
        sender = self._sender
        ruled_out = {link_rules.STAYS_UP: Concluded("not-measured", "a capture does not show why a connection ended")}
        if sender.key is None:
            ruled_out[link_rules.SEQUENCE] = Concluded("not-measured", "a raw log may hold both directions")
        return station_traffic(
            sender.audit, self.evidence, ruled_out, any_elements=self._any_elements, place_name=place_name(sender.key)
        )

    def describe(self) -> Device:
        sender = self._sender
        scope = station_scope(sender.first_year) | {"Link": f"104 on {sender.key}" if sender.key else "a raw log"}
        if sender.losses:
            scope["Missing from the capture"] = f"bytes at {sender.losses} places, which are not held against it"
        return Device(name=self.name, target=self.target, scope=scope, conclusions=objects_checked(sender.audit))
