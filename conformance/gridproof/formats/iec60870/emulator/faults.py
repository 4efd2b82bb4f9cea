"""The faults that can be planted in the emulated outstation, and the bugs for the fuzzer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gridproof.core.categories import Category
from gridproof.emulators.faults import Fault
from gridproof.formats.iec60870.emulator.device import Parts, Session, Session101, Session104
from gridproof.formats.iec60870.emulator.plant import events
from gridproof_reference.iec60870.asdu import Asdu, InformationObject, Sizes, decode_asdu
from gridproof_reference.iec60870.asdu_types import COMMAND_TYPES, STATION_INTERROGATION, Cause, TypeId
from gridproof_reference.iec60870.frames import FIXED_START, Unnumbered

Plant = Callable[[Parts], Parts]
Trigger = Callable[[bytes, Sizes], object]
_COUNTERS_THEN_POINTS = [bytes([TypeId.COUNTER_INTERROGATION]), bytes([TypeId.INTERROGATION])]


def _fault(name: str, check: str, text: str, plant: Plant, verdict: str = "warn", **needs: str) -> Fault[Parts]:
    return Fault(name, f"iec60870.{check}", text, plant, verdict, needs)


def _encoding(type_id: int, change: Callable[[bytes], bytes]) -> Plant:
    def plant(parts: Parts) -> Parts:
        def encode(asdu: Asdu, sizes: Sizes) -> bytes:
            data = parts.encode(asdu, sizes)
            return change(data) if asdu.type_id == type_id else data

        return replace(parts, encode=encode)

    return plant


def _objects(type_id: int, change: Callable[[bytes], bytes]) -> Plant:
    def changed(asdu: Asdu) -> Asdu:
        if asdu.type_id != type_id:
            return asdu
        return replace(asdu, objects=tuple(InformationObject(each.address, change(each.data)) for each in asdu.objects))

    return lambda parts: replace(parts, encode=lambda asdu, sizes: parts.encode(changed(asdu), sizes))


def _answering(types: set[int] | frozenset[int], change: Callable[[list[Asdu]], list[Asdu]]) -> Plant:
    def plant(parts: Parts) -> Parts:
        def answer(request: Asdu, common_address: int) -> list[Asdu]:
            answers = parts.answer(request, common_address)
            return change(answers) if request.type_id in types else answers

        return replace(parts, answer=answer)

    return plant


def _confirming(types: set[int] | frozenset[int], *, negative: bool) -> Plant:
    return _answering(types, lambda answers: [replace(answers[0], negative=negative)])


def _recast(type_id: int, sent_with: Cause, **changes: Any) -> Plant:
    def changed(asdu: Asdu) -> Asdu:
        return replace(asdu, **changes) if (asdu.type_id, asdu.cause) == (type_id, sent_with) else asdu

    return lambda parts: replace(parts, encode=lambda asdu, sizes: parts.encode(changed(asdu), sizes))


def _with_a_time_tag(answers: list[Asdu]) -> list[Asdu]:
    *before, last = answers
    if last.cause != Cause.TERMINATE:
        return answers
    return [*before, replace(events(last.common_address)[0], cause=Cause.INTERROGATED), last]


def _confirming_reads(parts: Parts) -> Parts:
    def answer(request: Asdu, common_address: int) -> list[Asdu]:
        confirmation = [replace(request, cause=Cause.CONFIRM)] if request.type_id == TypeId.READ else []
        return confirmation + parts.answer(request, common_address)

    return replace(parts, answer=answer)


def on_frame(trigger: Callable[[bytes], object], instead: Callable[[Session], object] = lambda _: None) -> Plant:
    def plant(parts: Parts) -> Parts:
        def handle(session: Session, frame: bytes) -> None:
            if trigger(frame):
                instead(session)
            else:
                parts.handle(session, frame)

        return replace(parts, handle=handle)

    return plant


def _ignoring_fcb(parts: Parts) -> Parts:
    def handle(session: Session, frame: bytes) -> None:
        if isinstance(session, Session101):
            session.last_fcb = -1
        parts.handle(session, frame)

    return replace(parts, handle=handle)


def _any_common_address(parts: Parts) -> Parts:
    return replace(parts, answer=lambda request, _: parts.answer(request, request.common_address))


def _transmitting(change: Callable[[bytes], bytes]) -> Plant:
    return lambda parts: replace(parts, transmit=change)


def _is(function: Unnumbered) -> Callable[[bytes], bool]:
    return lambda frame: frame[2:3] == bytes([function]) and len(frame) == 6


# fmt: off
FAULTS = {fault.name: fault for fault in [
    _fault("minute-60", "element.range", "stamps events in minute 60",
           _objects(30, lambda data: data[:3] + b"\x3c" + data[4:]), "fail"),
    _fault("quality-bit-2", "element.reserved-bits", "sets a reserved bit of the quality descriptor",
           _objects(13, lambda data: data[:4] + b"\x02"), "fail"),
    _fault("february-30", "time.date-exists", "dates events 30 February",
           _objects(36, lambda data: data[:9] + b"\x1e\x02" + data[11:]), "fail"),
    _fault("week-from-sunday", "time.weekday", "counts weekdays from Sunday",
           _objects(30, lambda data: data[:5] + bytes([data[5] & 0x1F | (data[5] >> 5) % 7 + 1 << 5]) + data[6:])),
    _fault("big-endian-floats", "points.values", "sends floats in mode 2",
           _objects(13, lambda data: data[3::-1] + data[4:]), "fail"),
    _fault("padded-asdu", "asdu.size", "pads scaled values with an octet", _encoding(11, lambda data: data + b"\0")),
    _fault("private-type", "asdu.type", "sends type 200", _encoding(21, lambda data: b"\xc8" + data[1:])),
    _fault("cause-0", "asdu.cause", "sends events with cause 0",
          _encoding(31, lambda data: data[:2] + b"\0" + data[3:])),
    Fault("confirms-reads", "iec60870.asdu.cause-of-type", "confirms a read before it answers", _confirming_reads,
          "warn", provoked_by="iec60870.station.read"),
    _fault("group-cause", "asdu.cause-in-interrogation", "gives some interrogated points the cause of group 1",
           _recast(11, Cause.INTERROGATED, cause=Cause.INTERROGATED + 1)),
    _fault("interrogated-with-time", "asdu.time-tag-in-interrogation", "answers an interrogation with a time tag",
           _answering({TypeId.INTERROGATION}, _with_a_time_tag)),
    _fault("events-in-sequence", "asdu.time-tag-in-sequence", "sends time-tagged events with SQ = 1",
           _recast(30, Cause.SPONTANEOUS, sequence=True)),
    _fault("interrogated-as-event", "station.interrogation", "gives some interrogated points the cause spontaneous",
           _recast(11, Cause.INTERROGATED, cause=Cause.SPONTANEOUS)),
    _fault("stray-octet", "link.framing", "sends a zero after each U frame",
           _transmitting(lambda frame: frame + b"\0" if len(frame) == 6 and frame[2] & 3 == 3 else frame)),
    _fault("numbers-from-1", "link.sequence-numbers", "gives its first I frame the number 1",
           _transmitting(lambda frame: frame[:2] + b"\x02" + frame[3:] if frame[2:4] == b"\0\0" else frame)),
    replace(_fault("hangs-up-on-test", "link.stays-up", "closes the connection on TESTFR",
                   on_frame(_is(Unnumbered.TEST_ACT), lambda session: session.peer.close())),
            provoked_by="iec60870.link.test"),
    _fault("no-test-reply", "link.test", "does not confirm TESTFR", on_frame(_is(Unnumbered.TEST_ACT))),
    _fault("no-stop", "link.stop", "ignores STOPDT", on_frame(_is(Unnumbered.STOP_ACT))),
    _fault("no-window", "link.window", "sends without waiting for acknowledgements",
           lambda parts: replace(parts, window=10_000)),
    _fault("ignores-fcb", "link.repeat", "takes a repeated poll for a new one", _ignoring_fcb, link="serial"),
    _fault("no-termination", "station.interrogation", "does not terminate an interrogation",
           _answering({TypeId.INTERROGATION}, lambda answers: answers[:-1])),
    _fault("counters-never-come", "station.counters", "confirms a counter interrogation, then says no more",
           _answering({TypeId.COUNTER_INTERROGATION}, lambda answers: answers[:1])),
    _fault("reads-next-point", "station.read", "answers a read with the next address",
           _answering({TypeId.READ}, lambda answers: [replace(answers[0], objects=tuple(
               each._replace(address=each.address % 0xFFFF + 1) for each in answers[0].objects))])),
    _fault("any-common-address", "station.other-common-address", "answers for any common address", _any_common_address),
    _fault("refuses-commands", "command.confirmed", "refuses every command", _confirming(COMMAND_TYPES, negative=True)),
    _fault("any-command-state", "command.not-permitted-refused", "confirms double commands 0 and 3",
           _confirming(COMMAND_TYPES, negative=False)),
    _fault("refuses-clock", "clock.set", "refuses every time", _confirming({TypeId.CLOCK}, negative=True)),
    _fault("any-time", "clock.impossible-time-refused", "confirms any time",
          _confirming({TypeId.CLOCK}, negative=False)),
]}
# fmt: on


def _dying(*, crash: bool, on_asdu: Trigger = lambda *_: False, on_frame: Trigger = lambda *_: False) -> Plant:
    """It stays down until it is planted again. Only on TCP can a crash be told from a hang."""

    def plant(parts: Parts) -> Parts:
        down = False

        def handle(session: Session, frame: bytes) -> None:
            nonlocal down
            down = down or bool(on_frame(frame, session.device.sizes))
            if not down:
                parts.handle(session, frame)
            if down and crash and isinstance(session, Session104):
                session.peer.close()

        def obey(session: Session, data: bytes) -> None:
            nonlocal down
            down = bool(on_asdu(data, session.device.sizes))
            if not down:
                parts.obey(session, data)

        return replace(parts, handle=handle, obey=obey)

    return plant


def _obeying(instead: Callable[[Session, bytes], bytes | None]) -> Plant:
    """`instead` gives the ASDU to act on, if any."""

    def plant(parts: Parts) -> Parts:
        def obey(session: Session, data: bytes) -> None:
            if (taken := instead(session, data)) is not None:
                parts.obey(session, taken)

        return replace(parts, obey=obey)

    return plant


def _stale_qualifier(session: Session, data: bytes) -> bytes:
    whole = data + bytes([STATION_INTERROGATION])
    return whole if whole[0] == TypeId.INTERROGATION and decode_asdu(whole, session.device.sizes)[0] else data


def _deaf_after_broadcast(session: Session, data: bytes) -> bytes | None:
    sizes = session.device.sizes
    broadcast = b"\xff" * sizes.common_address
    return None if any(each[2 + sizes.cause : sizes.header] == broadcast for each in session.recent) else data


def _stale_counters(session: Session, data: bytes) -> bytes:
    types = [each[0] for each in session.recent if each and each[0] != TypeId.READ]
    if types[-3:] == [TypeId.COUNTER_INTERROGATION] * 2 + [TypeId.INTERROGATION]:
        session.queue.append(b"\x0f" + data[1:])
    return data


def _stale_quality(parts: Parts) -> Parts:
    def obey(session: Session, data: bytes) -> None:
        parts.obey(session, data)
        if [each[:1] for each in session.recent if each[:1] != bytes([TypeId.READ])][-2:] == _COUNTERS_THEN_POINTS:
            point = InformationObject(1, b"\x02")
            report = Asdu(1, Cause.SPONTANEOUS, session.device.common_address, (point,))
            session.queue.append(parts.encode(report, session.device.sizes))

    return replace(parts, obey=obey)


def _ignoring_checksums(parts: Parts) -> Parts:
    def handle(session: Session, frame: bytes) -> None:
        fixed = frame[0] == FIXED_START and len(frame) > 3
        parts.handle(session, frame[:-2] + bytes([sum(frame[1:-2]) & 0xFF]) + frame[-1:] if fixed else frame)

    return replace(parts, handle=handle)


def _bug(name: str, category: Category, text: str, plant: Plant, **needs: str) -> Fault[Parts]:
    return Fault(name, f"fuzz.{category}", text, plant, needs=needs)


# For the fuzzer to find, from one odd ASDU to a sequence of requests. The fixed checks miss them.
# fmt: off
BUGS = {bug.name: bug for bug in [
    _bug("bug-trusts-count", Category.CRASH, "reads as many objects as the count says, far past the ASDU's end",
         _dying(crash=True, on_asdu=lambda data, sizes: len(data) >= sizes.header and data[1] & 0x7F > 4 * len(data))),
    _bug("bug-short-header", Category.HANG, "loops for ever on an ASDU that ends inside its header",
         _dying(crash=False, on_asdu=lambda data, sizes: len(data) < sizes.header)),
    _bug("bug-no-length", Category.CRASH, "crashes on a frame whose length octet is 0",
         _dying(crash=True, on_frame=lambda frame, _: frame.startswith(b"\x68\0"))),
    _bug("bug-stale-qualifier", Category.OBEYED_INVALID, "carries out an interrogation that lacks its last octet",
         _obeying(_stale_qualifier)),
    _bug("bug-deaf-after-broadcast", Category.NO_RECOVERY, "ignores the requests that follow a broadcast",
         _obeying(_deaf_after_broadcast)),
    _bug("bug-stale-counters", Category.WRONG_REPLY, "garbles an interrogation that follows two of the counters",
         _obeying(_stale_counters)),
    _bug("bug-stale-quality", Category.WRONG_REPLY, "sets a reserved bit when an interrogation follows the counters",
         _stale_quality),
    _bug("bug-no-checksum", Category.OBEYED_INVALID, "does not verify the checksum of a fixed frame",
         _ignoring_checksums, link="serial"),
]}
# fmt: on
