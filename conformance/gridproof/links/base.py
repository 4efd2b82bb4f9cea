"""What every link offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple


class LinkClosed(Exception):
    """The link could not be opened, or the far end closed it."""


class Chunk(NamedTuple):
    data: bytes
    datagram: bool = False
    """Datagrams are a stream apart from the bytes of a connection on the same link."""


class Link(ABC):
    description: str
    can_send = True
    connected = False
    """The far end knows when the link opens and closes."""
    dials_in = False
    """The far end makes the connection, so another may never come once this one is closed."""
    sends_datagrams = False
    lossy = False
    joins_mid_stream = False
    silence_hint = ""
    """Likely causes, on this kind of link, of hearing nothing."""
    clients = 0
    """How many have come so far, on a link that listens."""

    @property
    def has_client(self) -> bool:
        """False while a link that listens has nobody to write to."""
        return True

    @property
    def has_caller(self) -> bool:
        """A device that dials in has made a new connection, which the next `open` will take."""
        return False

    @abstractmethod
    def open(self, timeout_s: float) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def release(self) -> None:  # noqa: B027
        """Give up what the link keeps from one connection to the next."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    def end_writing(self) -> None:  # noqa: B027
        """Tell the far end that no more is coming, on a link that can."""

    @abstractmethod
    def read(self, timeout_s: float) -> list[Chunk]:
        """Whatever has come, of bounded size, after waiting up to `timeout_s` for the first of it."""


def reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
