"""A case on another plain record, for a library that cannot read the usual one. What it tests is kept."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import CFF, CFG, Files, RecordCase, record

_Change = Callable[[Json, str], Json | None]
"""From a record and its case's id, the fields to change. None if the case is about them."""

_PLAIN_ROWS = 4
_MORE_ROWS = 100
_TIME_CODE_FIELDS = ("time_code", "local_code", "tmq_code", "leapsec")
_PLAIN_TIME_CODES = b"0,0\r\n0,0\r\n"


def _with_channels(kind: str, count: int, made: Json, _: str) -> Json | None:
    if len(made[kind]) != 1:
        return None
    (only,) = made[kind]
    return {kind: [only, *(only | {"ch_id": f"Copy {number}"} for number in range(2, count + 1))]}


def _without_statuses(made: Json, _: str) -> Json | None:
    is_plain = made["statuses"] == record(made["revision"], rows=len(made["times_s"]))["statuses"]
    return {"statuses": []} if is_plain and made["analogs"] else None


def _as_binary(made: Json, case_id: str) -> Json | None:
    is_any_type = case_id.startswith(("comtrade/configuration/", "comtrade/files/")) and "cff" not in case_id
    return {"ft": "BINARY"} if is_any_type and made["ft"] == "ASCII" else None


def _at_50_hz(made: Json, _: str) -> Json | None:
    return {"lf_hz": 50} if made["lf_hz"] == 60 else None


def _with_header(made: Json, _: str) -> Json | None:
    return None if "hdr" in made else {"hdr": "A header.\r\n"}


def _longer(made: Json, _: str) -> Json | None:
    plain, longer = record(made["revision"]), record(made["revision"], rows=_MORE_ROWS)
    if any(made[name] != plain[name] for name in ("rates", "timestamps")):
        return None

    def repeated(channel: Json) -> Json:
        series = (name for name in ("stored", "values") if name in channel)
        return channel | {name: channel[name] * (_MORE_ROWS // _PLAIN_ROWS) for name in series}

    channels = {kind: list(map(repeated, made[kind])) for kind in ("analogs", "statuses")}
    return channels | {name: longer[name] for name in ("rates", "timestamps", "times_s")}


def _without_end_marker(is_ascii: bool, files: Files) -> Files:
    return {name: data.removesuffix(b"\x1a") if is_ascii or name == CFF else data for name, data in files.items()}


def _with_lf(is_ascii: bool, files: Files) -> Files:
    return {
        name: data.replace(b"\r\n", b"\n") if is_ascii or name.lower().endswith("cfg") else data
        for name, data in files.items()
    }


_CHANGES: Mapping[str, _Change] = {
    "with two status channels": partial(_with_channels, "statuses", 2),
    "with 16 status channels": partial(_with_channels, "statuses", 16),
    "without the status channel": _without_statuses,
    "with three analog channels": partial(_with_channels, "analogs", 3),
    f"with {_MORE_ROWS} samples": _longer,
    "at 50 Hz": _at_50_hz,
    "with a header file": _with_header,
    "as BINARY": _as_binary,
}
_DEPARTURES = {"without the final 0x1A": _without_end_marker, "with LF line ends": _with_lf}


def detours_of(case: RecordCase, *, reading: bool) -> dict[str, Callable[[], RecordCase | None]]:
    departures = {name: partial(_departing, case, edit) for name, edit in _DEPARTURES.items() if reading}
    if reading:
        departures["without the two lines of time codes"] = partial(_without_time_codes, case)
    return departures | {name: partial(_changed, case, change) for name, change in _CHANGES.items()}


def _without_time_codes(case: RecordCase) -> RecordCase | None:
    """For a reader of 1999 that knows some of 2013, such as its file types."""

    def cut(_: bool, files: Files) -> Files:
        return {name: data.removesuffix(_PLAIN_TIME_CODES) if name == CFG else data for name, data in files.items()}

    changed = _departing(case, cut)
    if changed is None or changed.expected is None:
        return changed
    kept = {name: value for name, value in changed.expected["record"].items() if name not in _TIME_CODE_FIELDS}
    return replace(changed, expected={"record": kept})


def _departing(case: RecordCase, edit: Callable[[bool, Files], Files]) -> RecordCase | None:
    departure = partial(edit, case.source["ft"] == "ASCII")
    changed = replace(case, departures=(*case.departures, departure)).remade()
    return changed if changed and changed.files != case.files else None


def _changed(case: RecordCase, change: _Change) -> RecordCase | None:
    if case.printed or not (fields := change(case.source, case.id)):
        return None
    if case.departures and "ft" in fields:  # They were made for the type that it has.
        return None
    expected = case.expected and {"record": case.expected["record"] | fields}
    return replace(case, source=case.source | fields, expected=expected).remade()
