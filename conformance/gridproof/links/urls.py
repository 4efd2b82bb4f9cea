"""From a URL to a link. A wrong URL raises ValueError, with the cause."""

from __future__ import annotations

import ipaddress
from urllib.parse import parse_qsl, unquote, urlsplit

from gridproof.links.addresses import url_advice, with_lower_scheme
from gridproof.links.base import Link
from gridproof.links.ip import DialInLink, Group, TcpLink, UdpLink, UdpListener
from gridproof.links.serial_port import SerialLink

DIAL_IN = "pmu+tcp-listen"
_PARAMETERS = {
    "tcp": ("data_port", "group", "interface"),
    "udp": ("data_port", "group", "interface"),
    DIAL_IN: (),
    "udp-listen": ("interface",),
    "serial": ("baud", "parity", "stop_bits"),
}


def link_for(url: str, tcp_port: int = 4712, udp_port: int = 4713) -> Link:
    """An unopened link. The ports are those to use where the URL gives none."""
    base, _, query = with_lower_scheme(url).partition("?")
    scheme, _, place = base.partition("://")
    if scheme not in _PARAMETERS:
        raise ValueError(url_advice(url) or f"should start with {', '.join(f'{each}://' for each in _PARAMETERS)}")
    given = dict(parse_qsl(query, keep_blank_values=True))
    for name in given.keys() - _PARAMETERS[scheme]:
        raise ValueError(f"{scheme}:// has no parameter {name!r}; it has {', '.join(_PARAMETERS[scheme]) or 'none'}")
    if scheme == "serial":
        return _serial_link(unquote(place), given)
    parts = urlsplit(base)
    if not parts.hostname and not scheme.endswith("-listen"):
        raise ValueError(f"needs a host, as in {scheme}://127.0.0.1")
    host, port = parts.hostname or "127.0.0.1", parts.port or (tcp_port if "tcp" in scheme else udp_port)
    if scheme == "udp-listen":
        group = _group(host if _is_multicast(host) else None, given)
        if group and not group.interface:
            raise ValueError(f"{host} is a multicast group; add ?interface=ADDRESS, this host's on that network")
        return UdpListener(host, port, group)
    if _is_multicast(host):
        raise ValueError(f"{host} is a multicast group; listen to it with udp-listen://, or give it as ?group=")
    if scheme == DIAL_IN:
        return DialInLink(host, port)
    data_port, group = _number(given, "data_port", 0, 0xFFFF) or None, _group(given.get("group"), given)
    if group and not data_port:
        raise ValueError("group needs data_port, the port to which the device sends")
    link = TcpLink if scheme == "tcp" else UdpLink
    return link(host, port, data_port, group)


def _is_multicast(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_multicast
    except ValueError:
        return False


def _group(address: str | None, given: dict[str, str]) -> Group | None:
    interface = given.get("interface")
    if address is None:
        if interface is not None:
            raise ValueError("interface applies only to a multicast group")
        return None
    if ":" in address or not _is_multicast(address):
        raise ValueError(f"a group should be an IPv4 address from 224.0.0.0 to 239.255.255.255, not {address!r}")
    if interface is not None:
        try:
            ipaddress.IPv4Address(interface)
        except ValueError:
            raise ValueError(f"interface should be an IPv4 address of this host, not {interface!r}") from None
    return Group(address, interface or "")


def _serial_link(port: str, given: dict[str, str]) -> Link:
    if not port:
        raise ValueError("needs a port, as in serial:///dev/ttyUSB0 or serial://COM3")
    parity = given.get("parity", "N").upper()
    if parity not in ("N", "E", "O"):
        raise ValueError(f"parity should be N, E or O, not {parity!r}")
    if port.upper().startswith("/COM"):
        port = port[1:]
    return SerialLink(port, _number(given, "baud", 115_200, 100_000_000), parity, _number(given, "stop_bits", 1, 2))


def _number(given: dict[str, str], name: str, default: int, highest: int) -> int:
    text = given.get(name)
    if text is None:
        return default
    if not (text.isdecimal() and 1 <= int(text) <= highest):
        raise ValueError(f"{name} should be a whole number from 1 to {highest}, not {text!r}")
    return int(text)
