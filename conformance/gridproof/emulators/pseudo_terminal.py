"""A pseudo-terminal that looks like a socket. The only POSIX-specific code in Gridproof."""

from __future__ import annotations

import os
import sys

AVAILABLE = sys.platform != "win32"


class PseudoTerminal:
    def __init__(self) -> None:
        import tty

        # The far side stays open here too, so that this side survives a client closing it.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def fileno(self) -> int:
        return self._near

    def recv(self, size: int, /) -> bytes:
        return os.read(self._near, size)

    def send(self, data: bytes | bytearray, /) -> int:
        return os.write(self._near, data)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)
