"""Names for what can come next in a packet. A layer is an EtherType, or a number above them all."""

from __future__ import annotations

from enum import IntEnum

TCP, UDP = 6, 17
IP_PROTOCOL = 0x20000
"""Plus its number, the payload of an IP packet."""
_LONGEST_LENGTH = 1500


class Layer(IntEnum):
    IPV4 = 0x0800
    ERSPAN_3 = 0x22EB
    ETHERNET = 0x6558
    VLAN = 0x8100
    IPV6 = 0x86DD
    MPLS = 0x8847
    SERVICE_VLAN = 0x88A8
    ERSPAN_2 = 0x88BE
    HSR = 0x892F
    OLD_SERVICE_VLAN = 0x9100
    REDUNDANCY_TAG = 0xF1C1
    IP = 0x10000
    """Of either version."""
    VXLAN = 0x10001
    GENEVE = 0x10002
    TZSP = 0x10003
    CUT = 0x10004
    MALFORMED = 0x10005
    FINISHED = 0x10006
    """Nothing more is to be done with the packet."""
    IPV4_IN_IP = IP_PROTOCOL + 4
    IPV6_IN_IP = IP_PROTOCOL + 41
    GRE = IP_PROTOCOL + 47


# By link type: where its EtherType is, or else what follows its header, and the size of that header.
LINKS_WITH_ETHERTYPE = {113: (14, 16), 276: (0, 20)}
PLAIN_LINKS = {
    0: (Layer.IP, 4), 1: (Layer.ETHERNET, 0), 12: (Layer.IP, 0), 14: (Layer.IP, 0), 101: (Layer.IP, 0),
    108: (Layer.IP, 4), 228: (Layer.IP, 0), 229: (Layer.IP, 0),
}  # fmt: skip
TUNNEL_PORTS = {4789: Layer.VXLAN, 8472: Layer.VXLAN, 6081: Layer.GENEVE, 37008: Layer.TZSP}
CARRY_NO_STREAM = (0x88B8, 0x88BA, IP_PROTOCOL + 1, IP_PROTOCOL + 58)
"""GOOSE, Sampled Values, and ICMP, whose errors hold only a copy of the packet that caused them."""

_NAMES = {
    0x0806: "ARP", 0x8864: "PPPoE", 0x88B8: "GOOSE", 0x88BA: "Sampled Values", 0x88CC: "LLDP", 0x88E5: "MACsec",
    0x88F7: "PTP", 0x88FB: "HSR or PRP supervision",
    IP_PROTOCOL + 1: "ICMP", IP_PROTOCOL + 2: "IGMP", IP_PROTOCOL + 50: "IPsec ESP", IP_PROTOCOL + 51: "IPsec AH",
    IP_PROTOCOL + 58: "ICMPv6",
    Layer.CUT: "cut short inside a header", Layer.MALFORMED: "with a malformed header",
}  # fmt: skip


def name_of(layer: int) -> str:
    if layer in _NAMES:
        return _NAMES[layer]
    if layer >= IP_PROTOCOL:
        return f"IP protocol {layer - IP_PROTOCOL}"
    return "LLC" if layer <= _LONGEST_LENGTH else f"EtherType {layer:04X}"
