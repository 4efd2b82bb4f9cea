"""The emulated outstation on a 104 connection or an unbalanced 101 link."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from gridproof.emulators.server import Peer
from gridproof.formats.iec60870.emulator import plant
from gridproof_reference.iec60870.asdu import Asdu, Sizes, decode_asdu, encode_asdu
from gridproof_reference.iec60870.frames import (
    MODULUS,
    Apdu,
    Control,
    Framer,
    Ft12,
    Request,
    Response,
    Unnumbered,
    apdu_size,
    decode_apdu,
    decode_ft12,
    encode_apdu,
    encode_ft12,
    ft12_size,
)

_EVENT_PERIOD_S = 1.0
_QUEUED = 1000
_REMEMBERED = 16
_FRAME_PATIENCE_S = 0.2


class Transfer(Enum):
    STOPPED = auto()
    STARTED = auto()


_TRANSITIONS: dict[tuple[Transfer, int | None], tuple[Transfer, Unnumbered]] = {
    (Transfer.STOPPED, Unnumbered.START_ACT): (Transfer.STARTED, Unnumbered.START_CON),
    (Transfer.STOPPED, Unnumbered.STOP_ACT): (Transfer.STOPPED, Unnumbered.STOP_CON),
    (Transfer.STOPPED, Unnumbered.TEST_ACT): (Transfer.STOPPED, Unnumbered.TEST_CON),
    (Transfer.STARTED, Unnumbered.START_ACT): (Transfer.STARTED, Unnumbered.START_CON),
    (Transfer.STARTED, Unnumbered.STOP_ACT): (Transfer.STOPPED, Unnumbered.STOP_CON),
    (Transfer.STARTED, Unnumbered.TEST_ACT): (Transfer.STARTED, Unnumbered.TEST_CON),
}
"""On 104, by the state and the U frame received: the next state and the reply."""


@dataclass(frozen=True)
class Parts:
    """What a planted fault wraps or replaces."""

    answer: Callable[[Asdu, int], list[Asdu]] = plant.answer
    encode: Callable[[Asdu, Sizes], bytes] = encode_asdu
    handle: Callable[[Session, bytes], None] = lambda session, frame: session.handle(frame)
    obey: Callable[[Session, bytes], None] = lambda session, asdu: session.obey(asdu)
    transmit: Callable[[bytes], bytes] = bytes
    window: int = 12


class Session:
    framer: Framer

    def __init__(self, device: Outstation, peer: Peer) -> None:
        self.device, self.peer = device, peer
        self.transfer = Transfer.STOPPED
        self.queue: deque[bytes] = deque(maxlen=_QUEUED)
        self.recent: deque[bytes] = deque(maxlen=_REMEMBERED)
        """The ASDUs that have come since the link was started."""
        self.events_due = 0.0

    def receive(self, data: bytes) -> None:
        for frame in self.framer.feed(data):
            if not self.peer.closed:
                self.device.parts.handle(self, frame)

    def handle(self, frame: bytes) -> None:
        raise NotImplementedError

    def flush(self) -> None:
        """Send what is queued, on a link where the outstation may speak unasked."""

    def write(self, frame: bytes) -> None:
        self.peer.send(self.device.parts.transmit(frame))

    def enqueue(self, asdus: list[Asdu]) -> None:
        self.queue += (self.device.parts.encode(each, self.device.sizes) for each in asdus)

    def deliver(self, asdu: bytes) -> None:
        self.recent.append(asdu)
        self.device.parts.obey(self, asdu)

    def obey(self, data: bytes) -> None:
        if request := decode_asdu(data, self.device.sizes)[0]:
            self.enqueue(self.device.parts.answer(request, self.device.common_address))


class Session104(Session):
    def __init__(self, device: Outstation, peer: Peer) -> None:
        super().__init__(device, peer)
        self.framer = Framer(apdu_size)
        self.sent = self.acknowledged = self.received = 0
        self._owes_acknowledgement = False

    def handle(self, frame: bytes) -> None:
        """Any breach of the link's rules ends the connection."""
        apdu = decode_apdu(frame)
        newly = 0 if apdu is None or apdu.received is None else (apdu.received - self.acknowledged) % MODULUS
        if apdu is None or newly > self.sent - self.acknowledged:
            self.peer.close()
            return
        self.acknowledged += newly
        if transition := _TRANSITIONS.get((self.transfer, apdu.function)):
            self.transfer, reply = transition
            self.write(encode_apdu(Apdu(function=reply)))
        elif apdu.sent is not None and (apdu.sent != self.received or self.transfer is Transfer.STOPPED):
            self.peer.close()
        elif apdu.sent is not None:
            self.received, self._owes_acknowledgement = (self.received + 1) % MODULUS, True
            self.deliver(apdu.asdu)

    def flush(self) -> None:
        started = self.transfer is Transfer.STARTED
        while started and self.queue and self.sent - self.acknowledged < self.device.parts.window:
            self.write(encode_apdu(Apdu(self.sent % MODULUS, self.received, asdu=self.queue.popleft())))
            self.sent, self._owes_acknowledgement = self.sent + 1, False
        if self._owes_acknowledgement:
            self._owes_acknowledgement = False
            self.write(encode_apdu(Apdu(received=self.received)))


class Session101(Session):
    def __init__(self, device: Outstation, peer: Peer) -> None:
        super().__init__(device, peer)
        self.framer = Framer(partial(ft12_size, address_size=device.address_size))
        self.last_fcb, self._last_reply = 0, b""
        self._received_at = 0.0

    def receive(self, data: bytes) -> None:
        if time.monotonic() - self._received_at > _FRAME_PATIENCE_S:
            self.framer.held.clear()
        self._received_at = time.monotonic()
        super().receive(data)

    def handle(self, frame: bytes) -> None:
        device, request = self.device, decode_ft12(frame, self.device.address_size)
        if (
            request is None
            or not request.control & Control.PRIMARY
            or (device.address_size and request.address != device.address)
        ):
            return
        counted, fcb = request.control & Control.FCV, request.control & Control.FCB
        if counted and fcb == self.last_fcb:
            self.write(self._last_reply)
            return
        response, asdu = self._respond(request)
        access_demand = Control.FCB if self.queue else 0  # In a reply, this bit is ACD.
        reply = encode_ft12(Ft12(response | access_demand, device.address, asdu), device.address_size)
        if counted:
            self.last_fcb, self._last_reply = fcb, reply
        self.write(reply)

    def _respond(self, request: Ft12) -> tuple[Response, bytes]:
        match request.function:
            case Request.LINK_STATUS:
                return Response.LINK_STATUS, b""
            case Request.RESET_LINK:
                self.transfer, self.last_fcb = Transfer.STARTED, 0
                self.queue.clear()
                self.recent.clear()
            case Request.DATA:
                self.deliver(request.asdu)
            case Request.POLL_CLASS_1 | Request.POLL_CLASS_2:
                return (Response.DATA, self.queue.popleft()) if self.queue else (Response.NO_DATA, b"")
            case _:
                return Response.NOT_IMPLEMENTED, b""
        return Response.ACK, b""


@dataclass
class Outstation:
    session_type: type[Session]
    parts: Parts
    common_address: int
    sizes: Sizes
    address: int
    address_size: int

    def __post_init__(self) -> None:
        self._sessions: list[Session] = []

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        self._sessions.append(session := self.session_type(self, peer))
        return session.receive

    def run_until(self, now: float) -> None:
        self._sessions = [each for each in self._sessions if not each.peer.closed]
        for session in self._sessions:
            if (
                session.transfer is Transfer.STARTED
                and now >= session.events_due
                and len(session.queue) < _QUEUED // 10
            ):
                session.events_due = now + _EVENT_PERIOD_S
                session.enqueue(plant.events(self.common_address))
            session.flush()
