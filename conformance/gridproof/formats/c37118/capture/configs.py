"""Configurations that come apart from their data: in another file, or on another connection of the same one."""

from __future__ import annotations

from collections.abc import Iterable

from gridproof.formats.c37118.capture.streams import Announcement, Source
from gridproof.pcap.network import TCP, FlowKey
from gridproof_reference.c37118.config_rules import content
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.layout import data_frame_size


def host_of(key: FlowKey | None) -> str:
    return key.source.rpartition(":")[0] if key else ""


class GivenConfigs:
    """The first configuration of each stream in the file of `--config`."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._by_host: dict[tuple[int, str], Config] = {}
        contents: dict[int, dict[bytes, Config]] = {}
        for each in sources:
            if each.announcements:
                config = self._by_host.setdefault((each.idcode, host_of(each.key)), each.announcements[0].config)
                contents.setdefault(each.idcode, {}).setdefault(content(config), config)
        self._only = {idcode: own.popitem()[1] for idcode, own in contents.items() if len(own) == 1}

    def __bool__(self) -> bool:
        return bool(self._by_host)

    def of(self, idcode: int, key: FlowKey | None) -> Config | None:
        """Many devices are left at one IDCODE, so another host's will do only if there is no choice."""
        return self._by_host.get((idcode, host_of(key))) or self._only.get(idcode)


class OtherConnections:
    """What the host of a UDP stream said of that IDCODE elsewhere, from a first reading of the whole file."""

    def __init__(self, sources: Iterable[Source]) -> None:
        self._streams: dict[tuple[FlowKey | None, int], Source] = {}
        self._announcers: dict[tuple[str, int], list[Source]] = {}
        for each in sources:
            self._streams[each.key, each.idcode] = each
            if each.announcements and each.key and (each.key.transport == TCP or not each.data_frames):
                self._announcers.setdefault((host_of(each.key), each.idcode), []).append(each)

    def announcements_for(self, source: Source) -> list[Announcement]:
        stream = self._streams.get((source.key, source.idcode))
        if stream is None:
            return []
        announcers = self._announcers.get((host_of(source.key), source.idcode), [])
        announcers = [each for each in announcers if not each.data_frames or _is_same_stream(each, stream)]
        ports = {each.key.source for each in announcers if each.key}
        if not announcers or (
            len(ports) > 1 and len({content(each.announcements[0].config) for each in announcers}) > 1
        ):
            return []  # Several devices may share one address and one IDCODE.
        found = sorted((told for each in announcers for told in each.announcements), key=lambda told: told.place)
        # Data that came first is also described, unless something shows that the configuration changed since.
        unchanged = stream.first_change is None or stream.first_change > found[0].place
        if unchanged and data_frame_size(found[0].config) == stream.first_data_size:
            found.insert(0, found[0]._replace(place=0))
        return found


def _is_same_stream(connection: Source, stream: Source) -> bool:
    """A connection with data of its own may be another stream."""
    return not stream.announcements and connection.first_data_size == stream.first_data_size
