"""Lets another process act on a served emulator: `python -m gridproof.emulators.remote PORT`.

It is the emulator's test set and control program, and shows what a user's own must do.
"""

from __future__ import annotations

import json
import socket
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from gridproof.targets.actuators import UNSUPPORTED_STATUS, Request, Unsupported

if TYPE_CHECKING:
    from gridproof.emulators.server import Peer

_MAX_REQUEST = 1 << 16
_TIMEOUT_S = 30


def request_handler(act: Callable[[Request], Request]) -> Callable[[Peer], Callable[[bytes], None]]:
    """The emulator's side: one line of JSON in, one out."""

    def accept(peer: Peer) -> Callable[[bytes], None]:
        line = bytearray()

        def receive(data: bytes) -> None:
            line.extend(data)
            if b"\n" not in line and len(line) < _MAX_REQUEST:
                return
            try:
                reply = act(json.loads(line))
            except Unsupported as error:
                reply = {"unsupported": str(error)}
            except (ValueError, KeyError, TypeError, OverflowError) as error:
                reply = {"error": f"a bad request: {error!r}"}
            peer.send(json.dumps(reply).encode() + b"\n")
            peer.close()

        return receive

    return accept


def main(port: int) -> int:
    try:
        with socket.create_connection(("127.0.0.1", port), _TIMEOUT_S) as connection:
            connection.sendall(" ".join(sys.stdin.read().split()).encode() + b"\n")
            reply = json.loads(connection.makefile("rb").readline())
    except (OSError, ValueError) as error:
        reply = {"error": f"the emulator does not answer on port {port}: {error}"}
    if problem := reply.get("error") or reply.get("unsupported"):
        print(problem, file=sys.stderr)
        return 1 if "error" in reply else UNSUPPORTED_STATUS
    print(json.dumps(reply))
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
