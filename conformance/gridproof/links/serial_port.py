"""A serial port, or anything else that pyserial can open."""

from __future__ import annotations

import time

import serial

from gridproof.links.base import Chunk, Link, LinkClosed

_SHORT_WRITE = 256
_POLL_S = 0.001
_READ_SIZE = 1 << 16


class SerialLink(Link):
    joins_mid_stream = True
    silence_hint = "the baud rate, the parity or the wiring"

    def __init__(self, port: str, baud: int, parity: str, stop_bits: int) -> None:
        self._name, self._baud, self._parity, self._stop_bits = port, baud, parity, stop_bits
        self._port: serial.SerialBase | None = None
        self.description = f"serial {port}, {baud} baud, 8{parity}{stop_bits}"

    def open(self, timeout_s: float) -> None:
        try:
            # Reads never block and are polled, because some ports refuse a change of time-out once open.
            self._port = serial.serial_for_url(
                self._name,
                baudrate=self._baud,
                parity=self._parity,
                stopbits=self._stop_bits,
                timeout=0,
                write_timeout=timeout_s + _READ_SIZE * 12 / self._baud,
            )
        except Exception as error:  # pyserial lets each platform's own errors through.
            raise LinkClosed(f"cannot open {self._name} ({error}); check its name and your rights to it") from None

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None

    def write(self, data: bytes) -> None:
        try:
            self._open_port().write(data)
            if len(data) > _SHORT_WRITE:
                self._open_port().flush()  # The wait for a reply starts when the last byte has left.
        except Exception as error:  # As above.
            raise LinkClosed(f"the serial port failed ({error})") from None

    def read(self, timeout_s: float) -> list[Chunk]:
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                data = self._open_port().read(_READ_SIZE)
            except OSError as error:
                raise LinkClosed(f"the serial port failed ({error})") from None
            if data or time.monotonic() >= deadline:
                return [Chunk(data)] if data else []
            time.sleep(_POLL_S)

    def _open_port(self) -> serial.SerialBase:
        if self._port is None:
            raise LinkClosed("the link is closed")
        return self._port
