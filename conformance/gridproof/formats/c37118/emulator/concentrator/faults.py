"""The faults that can be planted in the emulated concentrator, and the bugs for the fuzzer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from gridproof.emulators.faults import Fault
from gridproof.formats.c37118.emulator.concentrator.device import Parts, block_for
from gridproof.formats.c37118.emulator.concentrator.inputs import Input, Moment, Report, read_report, take
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import (
    Command,
    CommandFrame,
    Config2Frame,
    DataBlock,
    Format,
    Framer,
    HeaderFrame,
    Piece,
    PieceKind,
    Stat,
    encode,
)
from gridproof_reference.c37118.encoder import seal

Plant = Callable[[Parts], Parts]


def _fault(name: str, check: str, text: str, plant: Plant, verdict: str = "fail") -> Fault[Parts]:
    return Fault(name, f"c37118.{check}", text, plant, verdict)


def _input(**changed: Any) -> Plant:
    return lambda parts: replace(parts, input=replace(parts.input, **changed))


def _commands(**fields: Any) -> Plant:
    return _input(transmit=lambda frame: encode(replace(frame, **fields)))


def _before_data_on(extra: Callable[[CommandFrame], bytes]) -> Plant:
    return _input(transmit=lambda frame: (extra(frame) if frame.cmd == Command.DATA_ON else b"") + encode(frame))


def _taking(change: Callable[[Input, Piece], Piece | None]) -> Plant:
    def changed(source: Input, piece: Piece) -> None:
        if (passed := change(source, piece)) is not None:
            take(source, passed)

    return _input(take=changed)


def _reading(change: Callable[[Report, Config2Frame], Report | None]) -> Plant:
    return _input(read_report=lambda data, config: (report := read_report(data, config)) and change(report, config))


def _with_values(report: Report, **values: Any) -> Report:
    return report._replace(values=replace(report.values, **values))


def _editing_blocks(change: Callable[[DataBlock], DataBlock]) -> Plant:
    return lambda parts: replace(parts, block_for=lambda source, moment: change(block_for(source, moment)))


def _first_of_each_read() -> Callable[[bytes], list[Piece]]:
    framer = Framer()
    return lambda data: framer.feed(data)[:1]


def _repeats_last_value(parts: Parts) -> Parts:
    last: dict[int, DataBlock] = {}

    def held(source: Input, moment: Moment) -> DataBlock:
        block = block_for(source, moment)
        if not block.stat & Stat.DATA_INVALID:
            last[source.idcode] = block
        return last.get(source.idcode, block)

    return replace(parts, block_for=held, wait_frames=1)


def _takes_any_frame_for_the_reply(source: Input, piece: Piece) -> Piece | None:
    if source.config is None and piece.data[1:2] == b"\x01":
        source.hang_up()
    return piece


def _as_if_from_its_pmu(source: Input, piece: Piece) -> Piece:
    data = piece.data
    return piece._replace(data=seal(data[:4] + source.idcode.to_bytes(2) + data[6:])) if len(data) > 16 else piece


def _connects_once(source: Input) -> None:
    if source.connections:
        raise LinkClosed("it gives up")
    source.link.open(1)


def _dying_on(trigger: Callable[[Piece], object]) -> Plant:
    def fatal(source: Input, piece: Piece) -> Piece:
        if piece.kind is PieceKind.FRAME and trigger(piece):
            source.parts = replace(source.parts, open=_connects_once)
            raise LinkClosed("it crashed")
        return piece

    return _taking(fatal)


_ANY_CRC = _taking(lambda _, piece: piece._replace(kind=PieceKind.FRAME) if piece.kind is PieceKind.BAD_CRC else piece)

# fmt: off
FAULTS = {fault.name: fault for fault in [
    _fault("stray-bytes", "client.sync", "sends a line end before DATA_ON", _before_data_on(lambda _: b"\r\n")),
    _fault("short-command", "client.size", "sends half a command before DATA_ON",
           _before_data_on(lambda frame: encode(frame)[:10])),
    _fault("bad-crc", "client.crc", "sends a command with CHK 0000 before DATA_ON",
           _before_data_on(lambda frame: encode(replace(frame, soc=0))[:-2] + bytes(2))),
    _fault("sync-bit-7", "client.sync-reserved-bit", "sets bit 7 of SYNC", _commands(sync_reserved=True), "warn"),
    _fault("sends-a-header", "client.direction", "sends a header frame to the PMU",
           _before_data_on(lambda frame: encode(HeaderFrame(idcode=frame.idcode, text="hello")))),
    _fault("version-0", "client.version", "marks its commands as version 0", _commands(version=0)),
    _fault("idcode-0", "client.idcode-range", "sends commands with IDCODE 0", _commands(idcode=0)),
    _fault("own-idcode", "client.idcode-of-stream", "sends commands with its own IDCODE", _commands(idcode=60_000)),
    _fault("own-time-base", "client.fraction-below-time-base", "stamps commands in its own TIME_BASE",
           _commands(fraction=8_000_000)),
    _fault("time-quality-bit-7", "client.time-quality-reserved-bit", "sets bit 7 of the time quality byte",
           _commands(time_quality=0x80), "warn"),
    _fault("time-quality-d", "client.time-quality-code", "uses time quality code D", _commands(time_quality=0x0D)),
    _fault("padded-commands", "client.command-size", "pads commands with one byte", _commands(extframe=b"\0")),
    _fault("reserved-command", "client.command-code", "sends command 7 before DATA_ON",
           _before_data_on(lambda frame: encode(replace(frame, cmd=7)))),
    _fault("data-before-config", "receiver.start-up", "turns the data on before it asks for CFG-2",
           _input(transmit=lambda frame: encode(replace(frame, cmd=2)) + encode(frame)), "warn"),
    _fault("peak-values", "receiver.values", "takes rms values for peak ones",
           _reading(lambda report, _: _with_values(report, phasors=report.values.phasors / 2**0.5))),
    _fault("one-frame-per-read", "receiver.merged-frames", "drops all but the first frame of a read",
           _input(cutter=_first_of_each_read)),
    _fault("forgets-partial-frames", "receiver.split-frames", "parses each read by itself",
           _input(cutter=lambda: lambda data: Framer().feed(data))),
    _fault("next-frame-is-the-reply", "receiver.data-before-reply", "hangs up if data comes where CFG-2 is due",
           _taking(_takes_any_frame_for_the_reply), "warn"),
    _fault("no-crc-test", "receiver.bad-crc-dropped", "does not test CHK", _ANY_CRC),
    _fault("any-idcode", "receiver.other-idcode-ignored", "takes frames of any IDCODE for its PMU's",
           _taking(_as_if_from_its_pmu), "warn"),
    _fault("polar-angle-sign", "receiver.every-format", "reads polar angles with the wrong sign",
           _reading(lambda report, config: _with_values(report, phasors=report.values.phasors.conj())
                    if config.pmus[0].format & Format.POLAR else report)),
    _fault("clears-stat", "receiver.absent-data", "clears STAT bit 15 of its inputs",
           _reading(lambda report, _: _with_values(report, stat=report.values.stat & 0x7FFF))),
    _fault("keeps-old-config", "receiver.configuration-change", "ignores STAT bit 10",
           _input(renew_config=lambda _: None), "warn"),
    _fault("drops-repeated-second", "receiver.leap-second", "takes the second after a leap second for a repeat",
           _reading(lambda report, _: report._replace(moment=report.moment._replace(leap_occurred=False))), "warn"),
    _fault("never-reconnects", "receiver.dropped-link", "connects only once", _input(open=_connects_once), "warn"),
    _fault("repeats-last-value", "concentrator.time-alignment", "gives a late input's last value, and says nothing",
           _repeats_last_value),
    _fault("fills-without-flag", "concentrator.input-lost", "fills in for a lost input with STAT clear",
           _editing_blocks(lambda block: replace(block, stat=block.stat & ~Stat.DATA_INVALID))),
    _fault("no-sorting-flag", "concentrator.sorted-by-arrival", "sorts by arrival with STAT bit 12 clear",
           _editing_blocks(lambda block: replace(block, stat=block.stat & ~Stat.SORTED_BY_ARRIVAL))),
]}

BUGS = {bug.name: bug for bug in [
    Fault("bug-long-header", "fuzz.crash", "crashes on a header of over 1024 bytes",
          _dying_on(lambda piece: piece.data[1] == 0x11 and len(piece.data) > 1040)),
    Fault("bug-phnmr", "fuzz.crash", "trusts PHNMR in a CFG-2",
          _dying_on(lambda piece: piece.data[1] == 0x31 and piece.data[40:41] > b"\x7f")),
    Fault("bug-any-chk", "fuzz.obeyed-invalid", "does not test CHK", _ANY_CRC),
]}
# fmt: on
