"""Builds an emulated concentrator, and the links on which we feed it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from contextlib import ExitStack
from typing import Annotated, Literal

from pydantic import AfterValidator

from gridproof.core.clock import Clock
from gridproof.core.errors import HarnessError
from gridproof.emulators import pseudo_terminal
from gridproof.emulators.faults import known_in, planted
from gridproof.emulators.server import LOOPBACK, Server
from gridproof.formats.c37118.emulator.concentrator.device import Concentrator, Parts
from gridproof.formats.c37118.emulator.concentrator.faults import BUGS, FAULTS
from gridproof.formats.c37118.emulator.concentrator.inputs import Input
from gridproof.links.base import Chunk, Link
from gridproof.links.listening import ListeningLink, serving_link_for
from gridproof.links.urls import link_for
from gridproof.targets.profile import Section

SECOND_IDCODE = 60_001
_PLANTABLE = FAULTS | BUGS
_TICK_S = 0.0005


class Options(Section):
    """The parameters of `emulator://receiver`."""

    link: Literal["tcp", "udp", "serial"] = "tcp"
    fault: Annotated[str, AfterValidator(known_in(_PLANTABLE))] = ""


class _TerminalLink(Link):
    """The emulator's end of a pseudo-terminal."""

    description = "a pseudo-terminal"

    def __init__(self, terminal: pseudo_terminal.PseudoTerminal) -> None:
        self._terminal = terminal

    def open(self, timeout_s: float) -> None:
        pass

    def close(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            self._terminal.send(data)

    def read(self, timeout_s: float) -> list[Chunk]:
        try:
            return [Chunk(self._terminal.recv(1 << 16))]
        except BlockingIOError:
            return []


def build(options: Options, links: list[Link], idcode: int) -> Concentrator:
    parts = planted(options.fault, _PLANTABLE, Parts())
    return Concentrator(
        [Input(*each, parts.input) for each in zip(links, [idcode, SECOND_IDCODE], strict=False)], parts
    )


def launch_beside(options: Options, idcode: int, resources: ExitStack) -> tuple[list[Link], str, Callable[[], bool]]:
    """Our open ends of its inputs, the URL of its output, and a way to restart it.

    On serial it has one input, as two pseudo-terminals need not deliver in step.
    """
    if options.link != "serial":
        ours = [serving_link_for(f"{'tcp-listen' if options.link == 'tcp' else 'udp-serve'}://:0") for _ in range(2)]
    elif pseudo_terminal.AVAILABLE:
        terminal = resources.enter_context(contextlib.closing(pseudo_terminal.PseudoTerminal()))
        ours = [link_for(f"serial://{terminal.path}")]
    else:
        raise HarnessError("this system has no pseudo-terminals")
    for link in ours:
        link.open(1)
        resources.callback(link.close)
    theirs = [
        link_for(each.client_url) if isinstance(each, ListeningLink) else _TerminalLink(terminal) for each in ours
    ]
    device, server = build(options, theirs, idcode), Server(Clock(), tick_s=_TICK_S)
    port = server.listen_tcp(device.accept)
    for link in theirs:
        resources.callback(link.close)
    resources.enter_context(server.serving(device))

    def restart() -> bool:
        with server.lock:
            for each in device.inputs:
                each.hang_up()
                each.parts = device.parts.input
        return True

    return ours, f"tcp://{LOOPBACK}:{port}", restart
