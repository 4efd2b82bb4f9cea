"""What a COMTRADE case is like, and which of that each group of cases is about."""

from __future__ import annotations

import re
from collections.abc import Mapping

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
_VALUES = {"analogs.values", "statuses.values"}
_COUNTS = {"the number of analog channels", "the number of status channels"}
_TIMING = {"timemult", "nrates", "samp", "a timestamp", "a missing timestamp", "the unit of the timestamps"}

TOPICS = {
    "configuration": Topic(
        _OPTIONAL | {"analogs.ch_id", "statuses.ch_id"},
        {"the revision", "lf", "a space before a field of the CFG"},
        {"station_name", "rec_dev_id", "lf_hz", "start", "trigger", "analogs.uu"},
    ),
    "values": Topic(_VALUES | {"analogs.values.present"}, _COUNTS | {"ft", "a", "b", "a stored value"}),
    "missing": Topic({"analogs.values", "analogs.values.missing", "analogs.values.present"}, {"a missing value"}),
    "time": Topic({"times_s", "rates", "timemult"}, _TIMING | {"the number of samples"}),
    "files": Topic(facts={"a final 0x1A", "the line end", "a single file", "a header file", "an information file"}),
}


def facts_of(made: Json, files: Mapping[str, bytes]) -> Facts:
    """`files` is empty for a record to write."""
    analogs, statuses, rates = made["analogs"], made["statuses"], made["rates"]
    stored = [value for each in analogs for value in each["stored"]]

    def column(name: str) -> list[object]:
        return [each[name] for each in analogs if name in each]

    return {
        "a missing value": None in stored,
        "timemult": made["timemult"],
        "the unit of the timestamps": "nanoseconds" if made["nanoseconds"] else "microseconds",
        "nrates": len(rates) if rates[0][0] else 0,
        "a missing timestamp": None in made["timestamps"],
        "ft": [made["ft"], "a binary type"] if made["ft"] != "ASCII" else "ASCII",
        **(_of_files(files, made["ft"]) if files else {}),
        "the revision": [str(made["revision"]), "1999 or later" if made["revision"] > 1991 else "1991"],
        "the number of analog channels": len(analogs),
        "the number of status channels": len(statuses),
        "a": column("a"),
        "b": column("b"),
        "a stored value": Amounts([each for each in stored if each is not None]),
        "samp": [samp_hz for samp_hz, _ in rates],
        "the number of samples": len(made["timestamps"]),
        "a timestamp": Amounts([each for each in made["timestamps"] if each is not None]),
        "lf": made["lf_hz"],
        "a header file": "hdr" in made,
        "an information file": "inf" in made,
        **{name: column(name) for name in ("ps", "primary", "secondary", "uu", "ph", "ccbm", "min", "max")},
        "skew": column("skew_us"),
        "the normal state": [each["y"] for each in statuses],
        "a status channel's ph": [each.get("ph") for each in statuses],
        "a space in a channel's name": any(" " in each["ch_id"] for each in analogs),
        "a space in the station's name": " " in made["station_name"],
        "a repeated name": len(set(column("ch_id"))) < len(analogs),
        "the length of a name": [len(each["ch_id"]) for each in analogs],
        "the day of the month": int(made["start"][8:10]),
        "the month": int(made["start"][5:7]),
        "the year": int(made["start"][:4]),
        "a trigger after the start": made["trigger"] != made["start"],
        **{name: made.get(name) for name in ("station_name", "time_code", "local_code", "tmq_code", "leapsec")},
    }


def _of_files(files: Mapping[str, bytes], ft: str) -> Facts:
    by_extension = {name.lower().rpartition(".")[2]: data for name, data in files.items()}
    cfg = by_extension.get("cfg") or by_extension.get("cff", b"")
    rows = by_extension.get("dat", cfg) if ft == "ASCII" else b""
    return {
        "a final 0x1A": rows.endswith(b"\x1a"),
        "a single file": "cff" in by_extension,
        "the line end": "CR LF" if b"\r\n" in cfg[:100] else "LF",
        "an upper-case file name": any(name.isupper() for name in files),
        "a space before a field of the CFG": b", " in cfg.partition(b"--- file type: INF")[0],
        "a space before a field of the DAT": "dat" in by_extension and b", " in rows,
        "an exponent in the CFG": bool(re.search(rb"\d[Ee][-+]?\d", cfg)),
        "an exponent in the DAT": "dat" in by_extension and bool(re.search(rb"\d[Ee][-+]?\d", rows)),
        "a lower-case ft or PS": bool(re.search(rb"\nascii|\nbinary|,[ps]\r?\n", cfg)),
    }
