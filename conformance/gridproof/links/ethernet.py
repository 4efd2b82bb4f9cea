"""Raw Ethernet, which only Linux offers in this form."""

from __future__ import annotations

import contextlib
import socket
import struct
import sys

from gridproof.core.errors import HarnessError
from gridproof.links.base import reason

EVERY_ETHERTYPE = 3
LARGEST_FRAME = 1522
_SOL_PACKET, _ADD_MEMBERSHIP, _PROMISCUOUS = 263, 1, 1
_SO_RCVBUFFORCE = 33
_BUFFER_BYTES = 8 << 20
_NO_RIGHT = (
    "no right to open a raw socket. Run as root, or give a private copy of Python the right (python -m venv --copies "
    "ENV, then sudo setcap cap_net_raw,cap_sys_nice+ep ENV/bin/python*), or start the container with --cap-add NET_RAW"
)


def raw_socket(interface: str, ethertype: int = 0) -> socket.socket:
    """With no EtherType it only sends. With one it also hears frames for any address, until it is closed."""
    if sys.platform != "linux":
        raise HarnessError("raw Ethernet needs Linux; here, write files with `gridproof generate plan --form sv`")
    try:
        wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    except OSError as error:
        raise HarnessError(_NO_RIGHT if isinstance(error, PermissionError) else reason(error)) from None
    try:
        index = socket.if_nametoindex(interface)
    except OSError:
        wire.close()
        names = ", ".join(name for _, name in socket.if_nameindex())
        raise HarnessError(f"there is no interface {interface!r}; this host has {names}") from None
    if ethertype:
        wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        with contextlib.suppress(PermissionError):
            wire.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        wire.setsockopt(_SOL_PACKET, _ADD_MEMBERSHIP, struct.pack("iHH8x", index, _PROMISCUOUS, 0))
    wire.bind((interface, ethertype))
    if ethertype and wire.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
        wire.close()
        raise HarnessError(f"the interface {interface} is down")
    return wire
