"""An adapter for the PyPI package `comtrade`.

Needs: pip install comtrade

    gridproof run "exec:python examples/comtrade_adapter.py"
"""

import json
import math
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import comtrade

Json = dict[str, Any]
# The package has an error of its own, but refuses most input with whatever Python raises.
REFUSALS = (comtrade.ComtradeError, ValueError, FileNotFoundError)


def numbers(values: Any) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in values]


def analog(channel: Any, values: Any) -> Json:
    same = {name: getattr(channel, name) for name in ("ph", "ccbm", "uu", "a", "b", "primary", "secondary")}
    renamed = {"ch_id": channel.name, "skew_us": channel.skew, "min": channel.cmin, "max": channel.cmax}
    fields = same | renamed | {"ps": channel.pors, "values": numbers(values)}
    return {name: None if isinstance(x, float) and not math.isfinite(x) else x for name, x in fields.items()}


def status(channel: Any, values: Any) -> Json:
    return {"ch_id": channel.name, "ph": channel.ph, "ccbm": channel.ccbm, "y": channel.y, "values": list(values)}


def read(files: dict[str, str]) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, Path(name).name) for name in files]
        for path, text in zip(paths, files.values(), strict=True):
            path.write_bytes(bytes.fromhex(text))
        first = next((each for each in paths if each.suffix.lower() in (".cfg", ".cff")), paths[0])
        record = comtrade.load(str(first), use_double_precision=True, ignore_warnings=True)
    cfg = record.cfg
    return {
        "station_name": cfg.station_name,
        "rec_dev_id": cfg.rec_dev_id,
        "revision": int(cfg.rev_year) if cfg.rev_year.isdecimal() else cfg.rev_year,
        "lf_hz": numbers([cfg.frequency])[0],
        "rates": [numbers(pair) for pair in cfg.sample_rates],
        "start": cfg.start_timestamp.isoformat(),
        "trigger": cfg.trigger_timestamp.isoformat(),
        "ft": cfg.ft,
        "timemult": numbers([cfg.timemult])[0],
        "times_s": numbers(record.time),
        "analogs": list(map(analog, cfg.analog_channels, record.analog)),
        "statuses": list(map(status, cfg.status_channels, record.status)),
        "hdr": record.hdr,
        "inf": record.inf,
    }


def answer(request: Json) -> Json:
    if request["op"] == "hello":
        return {"ok": {"name": "comtrade", "version": version("comtrade"), "ops": ["comtrade.read"]}}
    try:
        return {"ok": {"record": read(request["files"])}}
    except REFUSALS as error:
        return {"reject": f"{type(error).__name__}: {error}"}


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        asked = json.loads(line)
        print(json.dumps({"id": asked["id"], **answer(asked)}), flush=True)
