"""A network namespace that holds nothing but its own loopback, so that no frame reaches a real network."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.cli import background

# Root needs no user namespace, and one would cost it the right to real-time priority.
_WAYS = {"-n": ["-n"], "-rn": ["-n", "-U", "--preserve-credentials"]}


class Namespace:
    def __init__(self, pid, flags):
        self.enter = ["nsenter", "-t", str(pid), *flags]
        """Put before a command, it runs that inside."""
        self._name = Path(f"/proc/{pid}/ns/net").readlink()
        assert self._name != Path("/proc/self/ns/net").readlink()

    def processes(self, word):
        """The ids of those inside whose command line holds the word."""
        found = []
        for folder in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if (folder / "ns/net").readlink() == self._name and os.fsencode(word) in (
                    folder / "cmdline"
                ).read_bytes():
                    found.append(int(folder.name))
        return found


@contextlib.contextmanager
def network_namespace():
    for making, entering in _WAYS.items() if sys.platform == "linux" else ():
        holder = ["unshare", making, "sh", "-c", "ip link set lo up && echo ready && exec cat"]
        with background(holder, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            if child.stdout.readline():
                yield Namespace(child.pid, entering)
                return
    pytest.skip("raw Ethernet is tested only in a network namespace, and this host permits none")
