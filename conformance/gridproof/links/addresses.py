"""Mends the slips that people make in a URL: a scheme in capitals, or an address with no scheme."""

from __future__ import annotations

import re

SCHEME = re.compile(r"[a-z][a-z0-9+-]+:", re.IGNORECASE)
"""Two letters at least, since one is a Windows drive."""
_SERIAL_PORT = re.compile(r"(?:\\\\\.\\)?(COM\d+):?|(/dev/(?:tty|cu\.|cua|pts/|rfcomm|serial)[^?]*)", re.IGNORECASE)
_HOST_AND_PORT = re.compile(
    r"(?!(?:tcp|udp|exec|serial):)[\w.-]{2,}:\d+|(?:\[[0-9a-f:.]+\]|\d+(?:\.\d+){3}|localhost)(?::\d+)?", re.IGNORECASE
)


def with_lower_scheme(url: str) -> str:
    found = SCHEME.match(url)
    return found[0].lower() + url[found.end() :] if found else url


def url_advice(text: str) -> str:
    """The URLs to use for a bare address or serial port. Empty for any other text."""
    place, mark, query = text.strip().partition("?")
    if found := _SERIAL_PORT.fullmatch(place):
        port = found[2] or found[1].upper()
        return (
            f"a serial port needs a scheme. For a PMU, use serial://{port}?{query or 'baud=115200'}; "
            f"for an IEC 101 outstation, iec101://{port}?{query or 'baud=9600'}"
        )
    if _HOST_AND_PORT.fullmatch(place):
        address = place + mark + query
        return (
            f"an address needs a scheme. For a PMU, use tcp://{address} or udp://{address}; "
            f"for an IEC 104 outstation, iec104://{place}"
        )
    return ""
