"""C37.118 in the reference adapter: its ops, done by the oracle, and the faults of libraries that wrap them."""

from __future__ import annotations

import sys
import threading
from binascii import crc_hqx
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from gridproof.emulators.adapter.loop import Op, Ops, Rejected
from gridproof.emulators.adapter.ops import planter
from gridproof.emulators.faults import Fault
from gridproof_reference import c37118
from gridproof_reference.c37118 import Config3Frame, Format
from gridproof_reference.c37118.encoder import seal
from gridproof_vectors.c37118.json_form import frame_from_json, frame_to_json
from gridproof_vectors.c37118.mutator import with_crc
from gridproof_vectors.c37118.reading import first_failure, read_config, read_whole
from gridproof_vectors.cases import Json

_NTP_EPOCH_S = 2_208_988_800

FAULTS: list[Fault[Ops]] = []
_fault = planter(FAULTS, "c37118", "c37118.decode", edition=2011)


def decode(request: Json) -> Json:
    config = read_config(request.get("config_hex"))
    decoded = read_whole(bytes.fromhex(request["hex"]), config, request["edition"])
    if failure := first_failure(decoded):
        raise Rejected(str(failure))
    if decoded.frame is None:
        raise Rejected("the frame is of no known type, or lacks its configuration")
    return {"frame": frame_to_json(decoded.frame, config)}


def encode(request: Json) -> Json:
    config = read_config(request.get("config_hex"))
    frame = frame_from_json(request["frame"], config)
    try:
        if isinstance(frame, Config3Frame):
            return {"hex": b"".join(c37118.encode_fragments(frame)).hex()}
        return {"hex": c37118.encode(frame, config).hex()}
    except c37118.EncodeError as error:
        raise Rejected(str(error)) from None


def split(request: Json) -> Json:
    framer = c37118.Framer()
    pieces = [piece for chunk in request["chunks"] for piece in framer.feed(bytes.fromhex(chunk))] + framer.finish()
    return {"frames": [piece.data.hex() for piece in pieces if piece.kind is c37118.PieceKind.FRAME]}


def crc(request: Json) -> Json:
    return {"hex": f"{c37118.crc(bytes.fromhex(request['hex'])):04x}"}


def _changed(holder: Json, **changes: Callable[..., object]) -> Json:
    """Changes each named field of the frame, or of its PMUs, wherever there is one."""
    for fields in [holder["frame"], *holder["frame"].get("pmus", ())]:
        fields.update({name: change(fields[name]) for name, change in changes.items() if name in fields})
    return holder


@_fault("c37118.library.printed", "c37118.crc")
def _crc_seeded_with_zero(_: Op, request: Json) -> Json:
    """Starts the CRC at 0, as XMODEM does."""
    return {"hex": f"{crc_hqx(bytes.fromhex(request['hex']), 0):04x}"}


@_fault("c37118.library.common-words")
def _soc_from_1900(decode: Op, request: Json) -> Json:
    """Counts SOC from 1900, as IEEE 1344 did."""
    return _changed(decode(request), soc=lambda soc: soc + _NTP_EPOCH_S)


@_fault("c37118.library.common-words")
def _signed_soc(decode: Op, request: Json) -> Json:
    """Reads SOC as signed, so time ends in 2038."""
    return _changed(decode(request), soc=lambda soc: soc - (soc >> 31 << 32))


@_fault("c37118.library.time-quality")
def _leap_bits_lost(decode: Op, request: Json) -> Json:
    """Drops the leap second bits."""
    return _changed(decode(request), time_quality=lambda flags: flags & 0x8F)


@_fault("c37118.library.commands")
def _extframe_lost(decode: Op, request: Json) -> Json:
    """Drops a command's extended data."""
    return _changed(decode(request), extframe=lambda _: "")


@_fault("c37118.library.headers")
def _header_cut(decode: Op, request: Json) -> Json:
    """Keeps 80 characters of a header."""
    return _changed(decode(request), text=lambda text: text[:80])


@_fault("c37118.library.configuration")
def _unsigned_rate(decode: Op, request: Json) -> Json:
    """Reads DATA_RATE as unsigned."""
    return _changed(decode(request), data_rate=lambda rate: rate & 0xFFFF)


@_fault("c37118.library.formats")
def _float_freq_as_deviation(decode: Op, request: Json) -> Json:
    """Adds the nominal frequency to a floating-point FREQ."""
    answer = decode(request)
    if config := read_config(request.get("config_hex")):
        for index, values in enumerate(answer["frame"].get("pmus", ())):
            if config.pmus[index].format & Format.FLOAT_FREQ and values["frequency_hz"]:
                values["frequency_hz"] += config.pmus[index].nominal_hz
    return answer


@_fault("c37118.library.extremes")
def _rocof_clipped(decode: Op, request: Json) -> Json:
    """Clips DFREQ at 100 Hz/s."""
    return _changed(decode(request), rocof_hz_s=lambda rocof: rocof and min(rocof, 100))


@_fault("c37118.library.stat")
def _trigger_reason_lost(decode: Op, request: Json) -> Json:
    """Drops the trigger reason from STAT."""
    return _changed(decode(request), stat=lambda stat: stat & 0xFFF0)


@_fault("c37118.library.several-pmus")
def _first_pmu_only(decode: Op, request: Json) -> Json:
    """Reads only a frame's first PMU."""
    return _changed(decode(request), pmus=lambda pmus: pmus[:1])


@_fault("c37118.library.sizes")
def _signed_framesize(decode: Op, request: Json) -> Json:
    """Reads FRAMESIZE as signed."""
    if int.from_bytes(bytes.fromhex(request["hex"][4:8]), signed=True) < 0:
        raise Rejected("FRAMESIZE is negative")
    return decode(request)


@_fault("c37118.library.absent-data", verdict="warn")
def _absent_as_zero(decode: Op, request: Json) -> Json:
    """Gives zero for an absent phasor."""
    return _changed(decode(request), phasors=lambda phasors: [each or [0, 0] for each in phasors])


@_fault("c37118.library.cfg3")
def _unsigned_latitude(decode: Op, request: Json) -> Json:
    """Puts every PMU north of the equator."""
    return _changed(decode(request), latitude=lambda degrees: degrees and abs(degrees))


@_fault("c37118.library.cfg3-scaling")
def _phscale_angle_ignored(decode: Op, request: Json) -> Json:
    """Does not rotate phasors by the angle in PHSCALE."""
    if isinstance(config := read_config(request.get("config_hex")), Config3Frame):
        pmus = (replace(pmu, phasors=tuple(replace(p, angle_rad=0) for p in pmu.phasors)) for pmu in config.pmus)
        request = request | {"config_hex": c37118.encode(replace(config, pmus=tuple(pmus))).hex()}
    return decode(request)


@_fault("c37118.library.bad-crc")
def _crc_unchecked(decode: Op, request: Json) -> Json:
    """Does not check CHK."""
    data = bytes.fromhex(request["hex"])
    return decode(request | {"hex": with_crc(data).hex()} if len(data) == int.from_bytes(data[2:4]) else request)


@_fault("c37118.library.bad-framing", verdict="warn")
def _sync_unchecked(decode: Op, request: Json) -> Json:
    """Does not look at the first byte."""
    data = bytes.fromhex(request["hex"])
    return decode(request if c37118.crc(data) else request | {"hex": with_crc(b"\xaa" + data[1:]).hex()})


@_fault("c37118.library.bad-counts")
def _crash_on_short_command(decode: Op, request: Json) -> Json:
    """Crashes on a command that ends before CMD."""
    if request["hex"].startswith("aa410010"):
        sys.exit("read past the end of the frame")
    return decode(request)


@_fault("c37118.library.reserved-values")
def _stray_warning(decode: Op, request: Json) -> Json:
    """Prints a warning on stdout when IDCODE is 0."""
    if request["hex"][8:12] == "0000":
        print("warning: IDCODE 0", flush=True)
    return decode(request)


@_fault("c37118.library.streams", "c37118.split")
def _chunk_is_frame(split: Op, request: Json) -> Json:
    """Forgets an unfinished frame at the end of each chunk."""
    return {"frames": [frame for chunk in request["chunks"] for frame in split({"chunks": [chunk]})["frames"]]}


@_fault("c37118.library.resynchronisation", "c37118.split", "warn")
def _stuck_after_garbage(split: Op, request: Json) -> Json:
    """Finds no frame after the first bad byte."""
    stream, frames = "".join(request["chunks"]), split(request)["frames"]
    return {"frames": [each for n, each in enumerate(frames) if stream.startswith("".join(frames[: n + 1]))]}


@_fault("c37118.library.encode-data", "c37118.encode")
def _writes_conjugates(write: Op, request: Json) -> Json:
    """Writes each phasor with the opposite angle."""
    if request["frame"]["type"] == "data":
        _changed(request, phasors=lambda phasors: [pair and [pair[0], -pair[1]] for pair in phasors])
    return write(request)


@_fault("c37118.library.encode-configuration", "c37118.encode")
def _writes_fnom_inverted(write: Op, request: Json) -> Json:
    """Writes the code of 50 Hz for 60 Hz, and the reverse."""
    return write(_changed(request, nominal_hz=lambda hz: 110 - hz))


@_fault("c37118.library.encode-headers", "c37118.encode")
def _writes_one_line(write: Op, request: Json) -> Json:
    """Writes only a header's first line."""
    return write(_changed(request, text=lambda text: text.partition("\n")[0]))


@_fault("c37118.library.encode-commands", "c37118.encode")
def _writes_chk_swapped(write: Op, request: Json) -> Json:
    """Writes a command's CHK low byte first."""
    text = write(request)["hex"]
    return {"hex": text[:-4] + text[-2:] + text[-4:-2] if request["frame"]["type"] == "command" else text}


# The fixed cases miss what follows: it is for the fuzzer to find.
BUGS: list[Fault[Ops]] = []
_bug = planter(BUGS, "bug-c37118", "c37118.decode", edition=2011)


@_bug("crash")
def _empty_configuration(decode: Op, request: Json) -> Json:
    """Crashes on a CFG-2 that ends before TIME_BASE."""
    if request["hex"].startswith("aa310010"):
        sys.exit("read past the end of the frame")
    return decode(request)


@_bug("hang", "c37118.split")
def _size_255(split: Op, request: Json) -> Json:
    """Loops for ever on a stream that starts with a command of 255 bytes."""
    if "".join(request["chunks"]).startswith("aa4100ff"):
        threading.Event().wait()
    return split(request)


@_bug("wrong-reply")
def _full_buffer(decode: Op, request: Json) -> Json:
    """Refuses a frame that exactly fills its buffer of 1024 bytes."""
    answer = decode(request)
    if len(request["hex"]) == 2 * 1024:
        raise Rejected("the buffer is full")
    return answer


@_bug("obeyed-invalid")
def _long_cfg1(decode: Op, request: Json) -> Json:
    """Ignores bytes after the end of a CFG-1 of 1024 bytes."""
    data = bytes.fromhex(request["hex"])
    if data.startswith(b"\xaa\x21\x04\x00") and data == seal(data):
        for size in range(24, len(data), 2):
            with suppress(Rejected):
                return decode(request | {"hex": seal(data[:size]).hex()})
    return decode(request)


@_bug("wrong-reply", "c37118.encode")
def _extframe_wraps(write: Op, request: Json) -> Json:
    """Loses the last word of extended data in a frame of 258 bytes."""
    return write(_changed(request, extframe=lambda text: text[:-4] if len(text) == 2 * 240 else text))


@_bug("wrong-reply")
def _stray_size(decode: Op, request: Json) -> Json:
    """Prints a warning on stdout for a data frame of 257 bytes."""
    if request["hex"].startswith("aa010101"):
        print("warning: odd size", flush=True)
    return decode(request)
