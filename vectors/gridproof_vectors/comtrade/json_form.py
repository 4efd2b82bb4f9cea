"""The oracle's record as JSON, and back."""

from __future__ import annotations

import math
import re
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from gridproof_reference.comtrade import (
    AnalogChannel,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
    pack_status,
)
from gridproof_reference.comtrade.record import ANALOG_DTYPES, Array
from gridproof_vectors.cases import Json

_STAMP = "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{nanosecond:09}"
_NOT_IN_1991 = {"analogs": ("primary", "secondary", "ps"), "statuses": ("ph", "ccbm")}


def _listed(numbers: Array) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in numbers.tolist()]


def record_to_json(record: Record) -> Json:
    made: Json = asdict(record.config) | {"hdr": record.hdr or None, "inf": record.inf or None}
    made |= {name: _STAMP.format(**made[name]) for name in ("start", "trigger") if made[name]}
    made |= {"ft": str(made["ft"]), "rates": [[each.samp_hz, each.endsamp] for each in record.config.rates]}
    made |= {"times_s": _listed(record.times_s), "timestamps": _listed(record.timestamps)}
    stored = np.where(record.missing, np.nan, record.analog.astype(float))
    made["analogs"] = [
        each | {"stored": _listed(stored[:, n]), "values": _listed(record.values[:, n])}
        for n, each in enumerate(made["analogs"])
    ]
    made["statuses"] = [each | {"values": record.status[:, n].tolist()} for n, each in enumerate(made["statuses"])]
    for kind, names in _NOT_IN_1991.items() if made["revision"] == 1991 else ():
        made[kind] = [{name: value for name, value in each.items() if name not in names} for each in made[kind]]
    return {name: value for name, value in made.items() if value is not None or name == "lf_hz"}


def _known(model: Any, given: Json) -> Json:
    return {each.name: given[each.name] for each in fields(model) if each.name in given}


def record_from_json(made: Json) -> Record:
    no_side = {"ps": ""} if made["revision"] == 1991 else {}
    parts: Json = {
        "analogs": tuple(AnalogChannel(**_known(AnalogChannel, each | no_side)) for each in made["analogs"]),
        "statuses": tuple(StatusChannel(**_known(StatusChannel, each)) for each in made["statuses"]),
        "rates": tuple(Rate(*each) for each in made["rates"]),
        "ft": DataType(made["ft"]),
    }
    parts |= {name: Stamp(*map(int, re.split(r"\D", made[name]))) for name in ("start", "trigger") if name in made}
    config, rows = Config(**_known(Config, made | parts)), len(made["timestamps"])
    stored = np.array([each["stored"] for each in made["analogs"]], float).reshape(-1, rows).T
    if config.missing_marker is not None:
        stored[np.isnan(stored)] = config.missing_marker
    bits = np.array([each["values"] for each in made["statuses"]]).reshape(-1, rows).T
    analog, timestamps = (
        stored.astype(ANALOG_DTYPES.get(config.ft, "f8"), order="C"),
        np.array(made["timestamps"], float),
    )
    return Record(
        config, np.arange(1, rows + 1), timestamps, analog, pack_status(bits), made.get("hdr"), made.get("inf")
    )
