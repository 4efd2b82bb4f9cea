"""Records as JSON, and their files and meaning worked out from the text. Nothing here uses the oracle."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from gridproof_vectors.cases import Case, Json, Outcome

Files = dict[str, bytes]
Edit = Callable[[Files], Files | None]
"""Gives None if the files lack what it changes."""
READ, WRITE = "comtrade.read", "comtrade.write"
EDITIONS = ("1991", "1999", "2001", "2013")
CFG, DAT, CFF = "record.cfg", "record.dat", "record.cff"
_CLAUSE_BY_GROUP = {
    "printed": "C37.111-2013 8.7, Annexes C, E, F",
    "configuration": "C37.111-2013 7.4",
    "values": "C37.111-2013 7.4.4, 8.4, 8.6",
    "missing": "C37.111-2013 8.4, 8.6",
    "time": "C37.111-2013 7.4.7, 7.4.10",
    "files": "C37.111-2013 5.1, 10",
    "quirks": "C37.111-2013 7.4, 8.4",
    "malformed": "C37.111-2013 7.6, 8.4",
}
PACKING = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}
_BINARY_MISSING = {"BINARY": b"\x00\x80", "BINARY32": b"\x00\x00\x00\x80", "FLOAT32": b"\xff\xff\x7f\xff"}
ASCII_MISSING = {1991: "999999", 1999: "99999", 2001: "99999", 2013: ""}
_ANALOG_FIELDS = ("ch_id", "ph", "ccbm", "uu", "a", "b", "skew_us", "min", "max", "primary", "secondary", "ps")
Stored = Sequence[float | None]


def types_of(revision: int) -> tuple[str, ...]:
    return ("ASCII", *PACKING) if revision == 2013 else ("ASCII", "BINARY")


def analog(stored: Stored = (10, -20, 30, 40), **changes: object) -> Json:
    present = [each for each in stored if each is not None]
    limits = {"min": min(-32767, *present, 0), "max": max(32767, *present, 0)}
    plain = dict(zip(_ANALOG_FIELDS, ("VA", "A", "Line", "V", 0.5, 0, 0, 0, 0, 1, 1, "P"), strict=True))
    return plain | limits | {"stored": list(stored)} | changes


def status(values: Sequence[int] = (0, 1, 1, 0), **changes: object) -> Json:
    return {"ch_id": "Trip", "ph": "", "ccbm": "", "y": 0, "values": list(values)} | changes


def record(revision: int, ft: str = "ASCII", rows: int = 4, **changes: object) -> Json:
    """A plain record with `changes`, less the fields that its revision lacks, and with what it means."""
    made: Json = {
        "station_name": "Station",
        "rec_dev_id": "Recorder",
        "revision": revision,
        "lf_hz": 60,
        "rates": [[1000, rows]],
        "start": "1998-03-25T10:20:30.000000000",
        "ft": ft,
        "timemult": 1,
        "nanoseconds": False,
        "analogs": [analog([10 * (row % 100) - 20 for row in range(rows)])],
        "statuses": [status([row % 2 for row in range(rows)])],
    }
    if revision == 2013:
        made |= {"time_code": "0", "local_code": "0", "tmq_code": 0, "leapsec": 0}
    made |= changes
    made.setdefault("trigger", made["start"])
    if revision == 1991:
        made["analogs"] = [_without(each, "primary", "secondary", "ps") for each in made["analogs"]]
        made["statuses"] = [_without(each, "ph", "ccbm") for each in made["statuses"]]
    tick_s = _exact(made["timemult"]) / (10**9 if made["nanoseconds"] else 10**6)
    times = rate_times_s(made["rates"]) if made["rates"][0][0] else [each * tick_s for each in made["timestamps"]]
    made.setdefault("timestamps", [round(each / tick_s) for each in times])
    made["analogs"] = [each | {"values": _scaled(each)} for each in made["analogs"]]
    return made | {"times_s": [float(each) for each in times]}


def rate_times_s(rates: Sequence[Sequence[float]], *, later: bool = False) -> list[Fraction]:
    """The text does not say whether the step between two segments is at the earlier rate or the `later`."""
    periods: list[Fraction] = []
    for samp_hz, endsamp in rates:
        periods += [1 / _exact(samp_hz)] * (int(endsamp) - len(periods))
    times = [Fraction(0)]
    for period in periods[1:] if later else periods[:-1]:
        times.append(times[-1] + period)
    return times


def _exact(number: float) -> Fraction:
    return Fraction(str(number))


def _without(fields: Json, *names: str) -> Json:
    return {name: value for name, value in fields.items() if name not in names}


def _scaled(channel: Json) -> list[float | None]:
    a, b = _exact(channel["a"]), _exact(channel["b"])
    return [None if x is None else float(a * Fraction(x) + b) for x in channel["stored"]]


def _line(*fields: object) -> str:
    def shown(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.0f}" if value.is_integer() and abs(value) < 1e10 else repr(value).upper()
        return "" if value is None else str(value)

    return ",".join(map(shown, fields)) + "\r\n"


def _stamp(made: Json, name: str) -> str:
    date, time = made[name].split("T")
    year, month, day = date.split("-")
    date = f"{month}/{day}/{year[2:]}" if made["revision"] == 1991 else f"{day}/{month}/{year}"
    return _line(date, time if made["nanoseconds"] else time[:-3])


def _cfg(made: Json) -> bytes:
    revision, analogs, statuses, rates = made["revision"], made["analogs"], made["statuses"], made["rates"]
    lines = [
        _line(made["station_name"], made["rec_dev_id"], *[revision] * (revision > 1991)),
        _line(len(analogs) + len(statuses), f"{len(analogs)}A", f"{len(statuses)}D"),
    ]
    for channels, names in ((analogs, _ANALOG_FIELDS), (statuses, ("ch_id", "ph", "ccbm", "y"))):
        lines += [_line(n, *(each[name] for name in names if name in each)) for n, each in enumerate(channels, 1)]
    lines += [_line(made["lf_hz"]), _line(len(rates) if rates[0][0] else 0), *(_line(*each) for each in rates)]
    lines += [_stamp(made, "start"), _stamp(made, "trigger"), _line(made["ft"])]
    if revision > 1991:
        lines.append(_line(made["timemult"]))
    if revision == 2013:
        lines += [_line(made["time_code"], made["local_code"]), _line(f"{made['tmq_code']:X}", made["leapsec"])]
    return "".join(lines).encode()


def _packed(stored: float, ft: str) -> bytes:
    return struct.pack(f"<{PACKING[ft]}", stored if ft == "FLOAT32" else int(stored))


def dat_of(made: Json) -> bytes:
    ft, data = made["ft"], bytearray()
    for row, timestamp in enumerate(made["timestamps"]):
        stored = [each["stored"][row] for each in made["analogs"]]
        bits = [each["values"][row] for each in made["statuses"]]
        if ft == "ASCII":
            marked = [ASCII_MISSING[made["revision"]] if x is None else x for x in stored]
            data += _line(row + 1, timestamp, *marked, *bits).encode()
            continue
        data += struct.pack("<II", row + 1, 0xFFFFFFFF if timestamp is None else int(timestamp))
        data += b"".join(_BINARY_MISSING[ft] if x is None else _packed(x, ft) for x in stored)
        data += sum(bit << place for place, bit in enumerate(bits)).to_bytes((len(bits) + 15) // 16 * 2, "little")
    return bytes(data) + (b"\x1a" if ft == "ASCII" else b"")


def files_of(made: Json, *, cff: bool = False) -> Files:
    texts, dat = {name: made[name].encode() for name in ("inf", "hdr") if name in made}, dat_of(made)
    if not cff:
        return {CFG: _cfg(made), DAT: dat} | {f"record.{name}": text for name, text in texts.items()}
    is_text = made["ft"] == "ASCII"
    sections = {
        "CFG": _cfg(made),
        "INF": texts.get("inf", b"\r\n"),
        "HDR": texts.get("hdr", b"\r\n"),
        "DAT ASCII" if is_text else f"DAT {made['ft']}: {len(dat)}": dat if is_text else dat + b"\x1a",
    }
    return {CFF: b"".join(f"--- file type: {name} ---\r\n".encode() + body for name, body in sections.items())}


def as_hex(files: Mapping[str, bytes]) -> Json:
    return {name: data.hex() for name, data in files.items()}


def from_hex(files: Json) -> Files:
    return {name: bytes.fromhex(text) for name, text in files.items()}


def replacing(name: str, old: bytes, new: bytes) -> Edit:
    return lambda files: files | {name: files[name].replace(old, new)} if old in files[name] else None


@dataclass(frozen=True, kw_only=True)
class RecordCase(Case):
    """A case that knows how its files were made, so that it can be made again from another record."""

    source: Json
    cff: bool = False
    edit: Edit = field(default=dict, compare=False)
    departures: tuple[Callable[[Files], Files], ...] = ()
    """Further edits, which are not what the case is about."""

    def remade(self) -> RecordCase | None:
        files = self.edit(files_of(self.source, cff=self.cff))
        if files is None:
            return None
        for departure in self.departures:
            files = departure(files)
        return replace(self, files=files, input={"files": as_hex(files)})

    def sound_twin(self) -> RecordCase | None:
        """The record as it was before it was spoilt. Where that is the case itself, a plain one of its type."""
        source = self.source
        if self.edit is dict:
            plain = record(source["revision"], source["ft"], len(source["times_s"]))
            counts = {kind: plain[kind] * len(source[kind]) for kind in ("analogs", "statuses")}
            source = plain | counts | {name: source[name] for name in ("lf_hz", "hdr") if name in source}
        sound = replace(self, source=source, edit=dict, cff=False, expected={"record": source}, fault="")
        twin = replace(sound, result="valid").remade()
        return twin and replace(twin, id=f"comtrade/twin/{zlib.crc32(b''.join(twin.files.values())):08x}")


def case(
    name: str,
    made: Json,
    edit: Edit = dict,
    result: Outcome = "valid",
    fault: str = "",
    comment: str = "",
    *,
    cff: bool = False,
) -> RecordCase:
    """`name` is group/name."""
    files, group = edit(files_of(made, cff=cff)), name.partition("/")[0]
    assert files, name
    return RecordCase(
        id=f"comtrade/{name}-{made['revision']}",
        edition=str(made["revision"]),
        clause=_CLAUSE_BY_GROUP.get(group, _CLAUSE_BY_GROUP["values"]),
        op=READ,
        input={"files": as_hex(files)},
        result=result,
        expected=None if result == "invalid" else {"record": made},
        fault=fault and f"comtrade.{fault}",
        comment=comment,
        printed=group == "printed",
        files=files,
        source=made,
        cff=cff,
        edit=edit,
    )
