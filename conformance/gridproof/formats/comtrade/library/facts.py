"""What a COMTRADE case is like, and which of that each group of cases is about."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal

from gridproof.library.features import Amounts, Facts
from gridproof.library.suite import Topic
from gridproof_vectors.cases import Json

_OPTIONAL = {
    *("station_name", "rec_dev_id", "revision", "lf_hz", "start", "trigger", "ft"),
    *("time_code", "local_code", "tmq_code", "leapsec"),
    *(f"analogs.{name}" for name in ("ph", "ccbm", "uu", "a", "b", "skew_us", "min", "max")),
    *(f"analogs.{name}" for name in ("primary", "secondary", "ps")),
    *(f"statuses.{name}" for name in ("ph", "ccbm", "y")),
}
_TIME_QUALITY_LINE = re.compile(rb"\n[0-9A-F], ?[0-3]\r?\n(---|$)")
_VALUES = {"analogs.values", "statuses.values"}
_KINDS_OF_TYPE = {
    "BINARY": ["a binary type"],
    "BINARY32": ["a binary type", "a 32-bit type"],
    "FLOAT32": ["a binary type", "a 32-bit type"],
}
_COUNTS = {"the number of analog channels", "the number of status channels", "a status word that is partly used"}
_TIMING = {"timemult", "nrates", "samp", "a timestamp", "a missing timestamp", "the unit of the timestamps"}
_TIMING |= {
    "a timestamp of 2^31 or more",
    "a decimal point in samp",
    "a sample period that is no whole number of microseconds",
}
_ENDS = {"a final 0x1A", "a 0x1A after binary data", "white space at the end of binary data", "the line end"}

TOPICS = {
    "configuration": Topic(
        _OPTIONAL | {"analogs.ch_id", "statuses.ch_id"},
        {"the revision", "lf", "a decimal point in lf", "an empty date", "a space before a field of the CFG"}
        | {"a time code", "a space before ft", "a lower-case ft or PS"},
        {"station_name", "rec_dev_id", "lf_hz", "start", "trigger", "analogs.uu"},
    ),
    "values": Topic(_VALUES | {"analogs.values.present"}, _COUNTS | {"ft", "a", "b", "a stored value"}),
    "missing": Topic({"analogs.values", "analogs.values.missing", "analogs.values.present"}, {"a missing value"}),
    "time": Topic({"times_s", "rates", "rates.length", "timemult"}, _TIMING | {"the number of samples"}),
    "files": Topic(facts=_ENDS | {"a single file", "a header file", "an information file"}),
}


def facts_of(made: Json, files: Mapping[str, bytes]) -> Facts:
    """`files` is empty for a record to write."""
    analogs, statuses, rates = made["analogs"], made["statuses"], made["rates"]
    stored = [value for each in analogs for value in each["stored"]]
    values = {value for each in analogs for value in each["values"] if value is not None}

    def column(name: str) -> list[object]:
        return [each[name] for each in analogs if name in each]

    return {
        "a missing value": None in stored,
        "a timestamp of 2^31 or more": any((each or 0) >= 2**31 for each in made["timestamps"]),
        "timemult": made["timemult"],
        "the unit of the timestamps": "nanoseconds" if made["nanoseconds"] else "microseconds",
        "nrates": len(rates) if rates[0][0] else 0,
        "a missing timestamp": None in made["timestamps"],
        "ft": [made["ft"], *_KINDS_OF_TYPE.get(made["ft"], [])],
        **(_of_files(files, made["ft"]) if files else {}),
        "the revision": _names_of(made["revision"]),
        "a time code": any(_TIME_QUALITY_LINE.search(data) for data in files.values()),
        "the number of analog channels": len(analogs),
        "the number of status channels": len(statuses),
        "a status word that is partly used": made["ft"] != "ASCII" and len(statuses) % 16 > 0,
        "a": column("a"),
        "b": column("b"),
        "a stored value": Amounts([each for each in stored if each is not None]),
        "the number of decimal places in a value": max(map(_decimal_places, values), default=0),
        "samp": [samp_hz for samp_hz, _ in rates],
        "a sample period that is no whole number of microseconds": any(
            samp_hz and 10**6 % samp_hz for samp_hz, _ in rates
        ),
        "the number of samples": len(made["timestamps"]),
        "a timestamp": Amounts([each for each in made["timestamps"] if each is not None]),
        "lf": "" if made["lf_hz"] is None else made["lf_hz"],
        "a header file": "hdr" in made,
        "an information file": "inf" in made,
        "a ccbm": any(column("ccbm")),
        **{name: column(name) for name in ("ps", "primary", "secondary", "uu", "ph", "ccbm", "min", "max")},
        "skew": column("skew_us"),
        "the normal state": [each["y"] for each in statuses],
        "a status channel's ph": [each.get("ph") for each in statuses],
        "a name of digits alone": any(each["ch_id"].isdigit() for each in analogs),
        "a space in a channel's name": any(" " in each["ch_id"] for each in analogs),
        "a space in the station's name": " " in made["station_name"],
        "a repeated name": len(set(column("ch_id"))) < len(analogs),
        "an empty name": "" in column("ch_id"),
        "the length of a name": [len(each["ch_id"]) for each in analogs],
        "the day of the month": int(made["start"][8:10]),
        "the month": int(made["start"][5:7]),
        "the year": int(made["start"][:4]),
        "a trigger after the start": made["trigger"] != made["start"],
        **{name: made.get(name) for name in ("station_name", "time_code", "local_code", "tmq_code", "leapsec")},
    }


def _names_of(revision: int) -> list[str]:
    ranges = {"1999 or later": revision > 1991, "before 2013": revision < 2013, "1999 or 2001": 1991 < revision < 2013}
    return [str(revision), *(name for name, holds in ranges.items() if holds)]


def _decimal_places(value: float) -> int:
    return max(0, -int(Decimal(f"{value:.9g}").as_tuple().exponent))


def _of_files(files: Mapping[str, bytes], ft: str) -> Facts:
    by_extension = {name.lower().rpartition(".")[2]: data for name, data in files.items()}
    cfg = by_extension.get("cfg") or by_extension.get("cff", b"")
    dat = by_extension.get("dat", cfg)
    rows = dat if ft == "ASCII" else b""
    return {
        "a final 0x1A": rows.endswith(b"\x1a"),
        "a 0x1A after binary data": ft != "ASCII" and "cff" in by_extension and dat.endswith(b"\x1a"),
        "a single file": "cff" in by_extension,
        "white space at the end of binary data": ft != "ASCII" and dat.removesuffix(b"\x1a")[-1:].isspace(),
        "the line end": "CR LF" if b"\r\n" in cfg[:100] else "LF",
        "an upper-case file name": any(name.isupper() for name in files),
        "a space before a field of the CFG": b", " in cfg.partition(b"--- file type: INF")[0],
        "a space before a field of the DAT": "dat" in by_extension and b", " in rows,
        "a space before ft": bool(re.search(rb"\n (ASCII|BINARY)", cfg)),
        "an empty date": bool(re.search(rb"\n,\r?\n", cfg)),
        "a decimal point in lf": bool(re.search(rb"\n\d+\.\d*\r?\n\d+\r?\n", cfg)),
        "a decimal point in samp": bool(re.search(rb"\n\d+\.\d*,\d+\r?\n", cfg)),
        "an exponent in the CFG": bool(re.search(rb"\d[Ee][-+]?\d", cfg)),
        "an exponent in the DAT": "dat" in by_extension and bool(re.search(rb"\d[Ee][-+]?\d", rows)),
        "a lower-case ft or PS": bool(re.search(rb"\nascii|\nbinary|,[ps]\r?\n", cfg)),
    }
