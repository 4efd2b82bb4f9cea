"""Takes link headers, tags and tunnels off a block of packets, down to the innermost TCP or UDP."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from gridproof.pcap import layers
from gridproof.pcap.containers import PADDING, Integers, Packets, numbers_at
from gridproof.pcap.fragments import IPV6_FRAGMENT, IPV6_OPTIONS, Fragments
from gridproof.pcap.layers import IP_PROTOCOL, TCP, UDP, Layer
from gridproof.pcap.unread import Sample, Unread

Rows = NDArray[np.intp]
OnUnread = Callable[[str, int, list[Sample]], None]

_MOST_LAYERS = 32
_SAMPLES = 4096
_PRP_SUFFIX, _PRP_TRAILER, _FCS = 0x88FB, 6, 4
# Two such generations are well short of the 65 536 frames after which a sender's sequence numbers return.
_COPIES_REMEMBERED = 1 << 14
_TZSP_PADDING, _TZSP_END, _MOST_TZSP_TAGS = 0, 1, 32


class Copies:
    """HSR and PRP send each frame both ways. Like a receiver, this takes the first and drops the second."""

    def __init__(self) -> None:
        self._newer: set[int] = set()
        self._older: set[int] = set()

    def is_copy(self, frame: bytes) -> bool:
        key = hash(frame)
        if key in self._newer or key in self._older:
            return True
        if len(self._newer) >= _COPIES_REMEMBERED:
            self._older, self._newer = self._newer, set()
        self._newer.add(key)
        return False


class Unwrapping:
    """Each packet is a row. A step reads one header in the rows that have it, and moves them on to the next."""

    def __init__(self, packets: Packets, fragments: Fragments, copies: Copies, unread: Unread) -> None:
        self.data = packets.data
        self.ip = np.full(len(packets.start), -1)
        """Where the IP header of each TCP segment or UDP datagram starts, and -1 for any other packet."""
        self.end = packets.start + packets.size
        self._packets, self._fragments, self._copies, self._unread = packets, fragments, copies, unread
        self._at, self._frame_start = packets.start.copy(), packets.start.copy()
        self._layer = np.full(len(packets.start), Layer.FINISHED.value)

    def run(self, on_unread: OnUnread) -> None:
        self._links()
        for _ in range(_MOST_LAYERS):
            for layer, rows in self._by_layer():
                if layer in _STEPS:
                    size, step = _STEPS[layer]
                    whole = self._at[rows] + size <= self.end[rows]
                    self._layer[rows[~whole]] = Layer.CUT
                    step(self, rows[whole])
                else:
                    samples = [] if layer in layers.CARRY_NO_STREAM else self._samples(rows)
                    on_unread(layers.name_of(layer), len(rows), samples)
                    self._layer[rows] = Layer.FINISHED
            if (self._layer == Layer.FINISHED).all():
                return
        rows = np.flatnonzero(self._layer != Layer.FINISHED)
        on_unread("too many layers", len(rows), self._samples(rows))

    def _by_layer(self) -> list[tuple[int, Rows]]:
        rows = np.flatnonzero(self._layer != Layer.FINISHED)
        return [(layer, rows[own]) for layer, own in _groups(self._layer[rows])]

    def _samples(self, rows: Rows) -> list[Sample]:
        spread = rows[:: -(-len(rows) // _SAMPLES)]
        parts = [self.data[start:end] for start, end in zip(self._at[spread], self.end[spread], strict=True)]
        return [Sample(part, len(part)) for part in parts]

    def _read(self, rows: Rows, offset: int | Integers, dtype: str) -> Integers:
        return numbers_at(self.data, self._at[rows] + offset, dtype)

    def _move(self, rows: Rows, size: int | Integers, layer: int | Integers) -> None:
        self._at[rows] = np.minimum(self._at[rows] + size, self.end[rows])
        self._layer[rows] = layer

    def _links(self) -> None:
        for link, rows in _groups(self._packets.link):
            if link in layers.PLAIN_LINKS:
                layer, size = layers.PLAIN_LINKS[link]
                self._move(rows, size, layer)
            elif link in layers.LINKS_WITH_ETHERTYPE:
                type_at, size = layers.LINKS_WITH_ETHERTYPE[link]
                self._move(rows, size, self._read(rows, type_at, ">u2"))
            else:
                self._unread.link_types[link] += len(rows)

    def _ethernet(self, rows: Rows) -> None:
        self._frame_start[rows] = self._at[rows]
        self._move(rows, 14, self._read(rows, 12, ">u2"))
        for after in (0, _FCS):
            suffix_at = self.end[rows] - after - 2
            marked = rows[numbers_at(self.data, suffix_at, ">u2") == _PRP_SUFFIX]
            marked = marked[self.end[marked] - self._at[marked] >= after + _PRP_TRAILER]
            self._drop_copies(marked, self._at[marked], self.end[marked] - after - 4)

    def _vlan(self, rows: Rows) -> None:
        self._move(rows, 4, self._read(rows, 2, ">u2"))

    def _hsr(self, rows: Rows) -> None:
        """802.1CB's tag has the same form: two bytes that differ by path, a sequence number and an EtherType."""
        sequence_at = self._at[rows] + 2
        self._move(rows, 6, self._read(rows, 4, ">u2"))
        self._drop_copies(rows, sequence_at, self.end[rows])

    def _drop_copies(self, rows: Rows, starts: Integers, ends: Integers) -> None:
        """A copy has the same sender, and the same bytes in this span, which holds the sequence number."""
        data, senders = self.data, self._frame_start[rows] + 6
        spans = zip(senders.tolist(), starts.tolist(), ends.tolist(), strict=True)
        is_copy = [self._copies.is_copy(data[sender : sender + 6] + data[start:end]) for sender, start, end in spans]
        self._layer[rows[np.array(is_copy, bool)]] = Layer.FINISHED
        self._unread.copies["sent both ways by HSR or PRP"] += sum(is_copy)

    def _mpls(self, rows: Rows) -> None:
        """Nothing says what follows the last label. A pseudowire's control word starts with four zero bits."""
        more = self._read(rows, 2, "u1") & 1 == 0
        pseudowire = ~more & (self._read(rows, 4, "u1") >> 4 == 0)
        following = np.select([more, pseudowire], [Layer.MPLS, Layer.ETHERNET], Layer.IP)
        self._move(rows, np.where(pseudowire, 8, 4), following)

    def _ip(self, rows: Rows) -> None:
        version = self._read(rows, 0, "u1") >> 4
        self._layer[rows] = np.select([version == 4, version == 6], [Layer.IPV4, Layer.IPV6], Layer.MALFORMED)

    def _ipv4(self, rows: Rows) -> None:
        first = self._read(rows, 0, "u1")
        malformed = (first < 0x45) | (first > 0x4F)
        self._layer[rows[malformed]] = Layer.MALFORMED
        fragment = self._read(rows, 6, ">u2") & 0x3FFF != 0
        self._make_plain(rows[fragment & ~malformed])
        plain = ~fragment & ~malformed
        rows = rows[plain]
        self._ip_payload(rows, self._read(rows, 9, "u1"), 4 * (first[plain] & 0xF))

    def _ipv6(self, rows: Rows) -> None:
        malformed, protocol = self._read(rows, 0, "u1") >> 4 != 6, self._read(rows, 6, "u1")
        self._layer[rows[malformed]] = Layer.MALFORMED
        extended = np.isin(protocol, (*IPV6_OPTIONS, IPV6_FRAGMENT))
        self._make_plain(rows[extended & ~malformed])
        plain = ~extended & ~malformed
        self._ip_payload(rows[plain], protocol[plain], np.full(np.count_nonzero(plain), 40))

    def _make_plain(self, rows: Rows) -> None:
        """Puts plain packets after the data. A datagram takes the place of its last fragment, as in Wireshark."""
        added, position = [], len(self.data)
        for row in rows.tolist():
            plain = self._fragments.plain(self.data[self._at[row] : self.end[row]], float(self._packets.time_s[row]))
            if plain:
                self._at[row], self.end[row] = position, position + len(plain)
                added.append(plain)
                position += len(plain)
            else:
                self._layer[row] = Layer.FINISHED
        if added:
            self.data = b"".join([self.data, *added, bytes(PADDING)])

    def _ip_payload(self, rows: Rows, protocol: Integers, head_size: Integers) -> None:
        following, udp = IP_PROTOCOL + protocol, protocol == UDP
        following[udp] = self._after_udp(rows[udp], head_size[udp])
        following[protocol == TCP] = Layer.FINISHED
        innermost = rows[following == Layer.FINISHED]
        self.ip[innermost] = self._at[innermost]
        self._move(rows, head_size + 8 * udp, following)

    def _after_udp(self, rows: Rows, head_size: Integers) -> Integers:
        """A device may use a tunnel's port, and VXLAN is often moved to another, so the header must fit too."""
        port, word = self._read(rows, head_size + 2, ">u2"), self._read(rows, head_size + 8, ">u4")
        fits = {
            Layer.VXLAN: word >> 24 & 0x7B == 0x08,
            Layer.GENEVE: word >> 30 == 0,
            Layer.TZSP: word & 0xFFFEFFFF == 0x01000001,
        }
        following = np.full(len(rows), Layer.FINISHED.value)
        for number, layer in layers.TUNNEL_PORTS.items():
            following[(port == number) & fits[layer]] = layer
        for layer, own in ((Layer.VXLAN, word == 0x08000000), (Layer.TZSP, fits[Layer.TZSP])):
            moved = np.flatnonzero(own & (following == Layer.FINISHED))
            if not len(moved):
                continue
            size = 8 if layer == Layer.VXLAN else 5
            inner_type = self._read(rows[moved], head_size[moved] + 8 + size + 12, ">u2")
            following[moved[np.isin(inner_type, (Layer.IPV4, Layer.IPV6, Layer.VLAN, Layer.HSR))]] = layer
        return following

    def _gre(self, rows: Rows) -> None:
        flags, following = self._read(rows, 0, "u1"), self._read(rows, 2, ">u2")
        checksum, key, sequence = (flags >> bit & 1 for bit in (7, 5, 4))
        # ERSPAN of type I shares type II's number, but has no sequence number and no header.
        following[(following == Layer.ERSPAN_2) & (sequence == 0)] = Layer.ETHERNET
        self._move(rows, 4 * (1 + checksum + key + sequence), following)

    def _erspan_3(self, rows: Rows) -> None:
        word = self._read(rows, 10, ">u2")
        frame_type, has_subheader = word >> 10 & 0x1F, word & 1
        self._move(rows, 12 + 8 * has_subheader, np.where(frame_type == 2, Layer.IP, Layer.ETHERNET))

    def _eight_bytes_then_ethernet(self, rows: Rows) -> None:
        self._move(rows, 8, Layer.ETHERNET)

    def _geneve(self, rows: Rows) -> None:
        self._move(rows, 8 + 4 * (self._read(rows, 0, "u1") & 0x3F), self._read(rows, 2, ">u2"))

    def _tzsp(self, rows: Rows) -> None:
        self._move(rows, 4, Layer.MALFORMED)
        for _ in range(_MOST_TZSP_TAGS):
            tag = self._read(rows, 0, "u1")
            size = np.where(np.isin(tag, (_TZSP_PADDING, _TZSP_END)), 1, 2 + self._read(rows, 1, "u1"))
            self._move(rows, size, np.where(tag == _TZSP_END, Layer.ETHERNET, Layer.MALFORMED))
            if not len(rows := rows[tag != _TZSP_END]):
                break


# By layer: the least size of its header, and what reads it.
_STEPS: dict[int, tuple[int, Callable[[Unwrapping, Rows], None]]] = {
    Layer.ETHERNET: (14, Unwrapping._ethernet),
    Layer.VLAN: (4, Unwrapping._vlan),
    Layer.SERVICE_VLAN: (4, Unwrapping._vlan),
    Layer.OLD_SERVICE_VLAN: (4, Unwrapping._vlan),
    Layer.HSR: (6, Unwrapping._hsr),
    Layer.REDUNDANCY_TAG: (6, Unwrapping._hsr),
    Layer.MPLS: (5, Unwrapping._mpls),
    Layer.IP: (1, Unwrapping._ip),
    Layer.IPV4: (20, Unwrapping._ipv4),
    Layer.IPV6: (40, Unwrapping._ipv6),
    Layer.IPV4_IN_IP: (1, Unwrapping._ip),
    Layer.IPV6_IN_IP: (1, Unwrapping._ip),
    Layer.GRE: (4, Unwrapping._gre),
    Layer.ERSPAN_2: (8, Unwrapping._eight_bytes_then_ethernet),
    Layer.ERSPAN_3: (12, Unwrapping._erspan_3),
    Layer.VXLAN: (8, Unwrapping._eight_bytes_then_ethernet),
    Layer.GENEVE: (8, Unwrapping._geneve),
    Layer.TZSP: (5, Unwrapping._tzsp),
}


def _groups(values: Integers) -> Iterator[tuple[int, Rows]]:
    """Each value, and where it stands."""
    if not len(values):
        return
    if (values == values[0]).all():
        yield int(values[0]), np.arange(len(values))
        return
    order = np.argsort(values, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(values[order])) + 1):
        yield int(values[rows[0]]), rows
