"""A link to one instrument through PyVISA, which reads the error queue after every command."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from gridproof.core.errors import HarnessError, UsageError

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_OPEN_TIMEOUT_MS = 5000
_SHOWN = 80
_NO_ERROR = re.compile(r"[+-]?0+\s*(,|$)")


def require_pyvisa() -> None:
    if not (find_spec("pyvisa") and find_spec("pyvisa_py")):
        raise UsageError("source.driver needs PyVISA and pyvisa-py: pip install 'gridproof[instruments]'")


class Scpi:
    def __init__(self, address: str, timeout_s: float, meanwhile: Callable[[], None] = lambda: None) -> None:
        import pyvisa

        self.address, self._meanwhile = address, meanwhile
        with self._as_harness_error("opening it"):
            opened = pyvisa.ResourceManager("@py").open_resource(
                address,
                open_timeout=_OPEN_TIMEOUT_MS,
                timeout=1000 * timeout_s,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
            )
        self._resource = cast("MessageBasedResource", opened)

    def send(self, *commands: str) -> None:
        for command in commands:
            with self._as_harness_error(command):
                self._resource.write(command)
            self._require_no_error(command)

    def send_block(self, command: str, data: bytes) -> None:
        """The data follows the command as a definite-length block of IEEE 488.2."""
        size = str(len(data))
        with self._as_harness_error(command):
            self._resource.write_raw(f"{command}#{len(size)}{size}".encode() + data + b"\n")
        self._require_no_error(command)

    def ask(self, query: str) -> str:
        with self._as_harness_error(query):
            reply = self._resource.query(query).strip()
        self._require_no_error(query)
        return reply

    def close(self) -> None:
        with contextlib.suppress(HarnessError), self._as_harness_error("closing it"):
            self._resource.close()

    def _require_no_error(self, command: str) -> None:
        with self._as_harness_error(command):
            reply = self._resource.query("SYST:ERR?").strip()
        if not _NO_ERROR.match(reply):
            raise HarnessError(f"the instrument at {self.address} answered {reply[:_SHOWN]!r} to {command[:_SHOWN]}")
        self._meanwhile()

    @contextlib.contextmanager
    def _as_harness_error(self, doing: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect.
            cause = " ".join(str(error).split())
            raise HarnessError(f"source.address {self.address} failed on {doing[:_SHOWN]}: {cause}") from None
