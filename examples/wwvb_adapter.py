"""An adapter for the PyPI package `wwvb`.

Needs: pip install wwvb

    gridproof run "exec:python examples/wwvb_adapter.py"
"""

import json
import sys
from datetime import datetime
from importlib.metadata import version
from typing import Any

import wwvb
from wwvb.decode import wwvbreceive

Json = dict[str, Any]


def symbols(text: str) -> tuple[wwvb.AmplitudeModulation, ...]:
    return tuple(wwvb.AmplitudeModulation("01M".index(each)) for each in text)


def utc(minute: wwvb.WWVBMinute) -> str:
    return minute.as_datetime_utc().isoformat()


def decode_am(request: Json) -> Json:
    # The package takes a whole minute on trust; cutting one from a stream is the job of its receiver.
    if len(request["am"]) not in (59, 60, 61):
        return {"unsupported": "the package reads only whole minutes"}
    minute = wwvb.WWVBMinute.from_timecode_am(wwvb.WWVBTimecodeAM(symbols(request["am"])))
    if minute is None:
        return {"reject": "from_timecode_am gave None"}
    return {"ok": {"utc": utc(minute), "dut1_ms": minute.ut1, "dst_on": f"{minute.dst:02b}", "leap_warning": minute.ls}}


def encode(request: Json) -> Json:
    when = datetime.fromisoformat(request["utc"])
    code = wwvb.WWVBMinute.from_datetime(when, newut1=request["dut1_ms"], newls=request["leap"] != 0).as_timecode()
    return {"ok": {"am": code.to_am_string("01M"), "pm": code.to_pm_string("01")}}


def receive(request: Json) -> Json:
    receiver, times = wwvbreceive(), []
    next(receiver)
    for index, symbol in enumerate(symbols(request["am"])):
        if (code := receiver.send(symbol)) and (minute := wwvb.WWVBMinute.from_timecode_am(code)):
            local = minute.as_datetime_local(standard_time_offset=7 * 3600)
            in_dst = local.replace(tzinfo=None).hour != (minute.hour - 7) % 24
            times.append({"utc": utc(minute), "at": index - 59, "dst": in_dst})
    return {"ok": {"times": times}}


OPS = {"wwvb.decode_am": decode_am, "wwvb.encode": encode, "wwvb.receive": receive}


def answer(request: Json) -> Json:
    if request["op"] == "hello":
        return {"ok": {"name": "wwvb", "version": version("wwvb"), "ops": list(OPS)}}
    try:
        return OPS[request["op"]](request)
    except ValueError as error:
        return {"reject": str(error)}


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        asked = json.loads(line)
        print(json.dumps({"id": asked["id"], **answer(asked)}), flush=True)
