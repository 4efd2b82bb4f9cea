"""Puts the PyPI package `synchrophasor` under test.

Needs: pip install synchrophasor==1.0.0a0

    gridproof run "exec:python examples/synchrophasor_adapter.py"

It calls only the package's public methods, and converts their units to the protocol's. The package has no framer apart
from its sockets, so `c37118.split` is not offered.
"""

import cmath
import collections
import collections.abc
import json
import math
import struct
import sys

collections.Sequence = collections.abc.Sequence  # It was written for Python 3.5.

from synchrophasor import frame as sp  # noqa: E402

ANALOG_KINDS = ["pow", "rms", "peak"]


class Unsupported(Exception):
    pass


def parse(text, config=None):
    data = bytes.fromhex(text)
    if data[1:2] and data[1] >> 4 == 5:
        raise Unsupported("the package has no CFG-3")
    try:
        return sp.CommonFrame.convert2frame(data, config)
    except KeyError as error:  # Its way to refuse a frame type that it does not know.
        raise ValueError from error


def per_pmu(config, *values):
    """The package gives a list for several PMUs, and the bare value for one."""
    return zip(*values, strict=True) if config.is_multistreaming() else [values]


def stat_word(status, in_sync, sorting, trigger, change, modified, quality, unlocked, reason):
    data = sp.DataFrame
    word = data.MEASUREMENT_STATUS[status] << 14 | (not in_sync) << 13 | (sorting == "arrival") << 12
    word |= trigger << 11 | change << 10 | modified << 9 | data.TIME_QUALITY[quality] << 6
    return word | data.UNLOCKED_TIME[unlocked] << 4 | data.TRIGGER_REASON[reason]


def read_data(frame):
    config = frame.cfg
    if not config.is_multistreaming() and config.get_phasor_num() > 500:
        raise Unsupported("the package's time grows with the square of the number of phasors")
    columns = [getattr(frame, f"get_{name}")() for name in ("stat", "phasors", "freq", "dfreq", "analog", "digital")]
    rows = per_pmu(config, *columns, config.get_fnom(), config.get_data_format())
    return [
        {
            "stat": stat_word(*stat),
            "phasors": [[size * math.cos(angle), size * math.sin(angle)] for size, angle in phasors],
            "frequency_hz": freq if floating else nominal + freq / 1000,
            "rocof_hz_s": dfreq if floating else dfreq / 100,
            "analogs": analogs,
            "digitals": digitals,
        }
        for stat, phasors, freq, dfreq, analogs, digitals, nominal, (*_, floating) in rows
    ]


def read_config(frame):
    getters = "station_name stream_id_code data_format channel_names ph_units analog_units digital_units fnom cfg_count"
    columns = [getattr(frame, f"get_{name}")() for name in getters.split()]
    for station, idcode, flags, names, phasors, analogs, digitals, nominal, count in per_pmu(frame, *columns):
        name = iter(names).__next__
        yield {
            "station": station,
            "idcode": idcode,
            "format": sum(flag << bit for bit, flag in enumerate(flags)),
            "phasors": [{"name": name(), "kind": "vi".index(kind), "factor": factor} for factor, kind in phasors],
            "analogs": [{"name": name(), "kind": ANALOG_KINDS.index(kind), "factor": f} for f, kind in analogs],
            "digitals": [{"names": [name() for _ in range(16)], "normal": n, "valid": v} for n, v in digitals],
            "nominal_hz": nominal,
            "cfgcnt": count,
        }


def decode(request):
    frame = parse(request["hex"], parse(request["config_hex"]) if "config_hex" in request else None)
    fraction, direction, occurred, pending, quality = frame.get_frasec()
    fields = {
        "type": frame.get_frame_type().replace("cmd", "command"),
        "idcode": frame.get_id_code(),
        "soc": frame.get_soc(),
        "fraction": fraction,
        "time_quality": (direction == "-") << 6 | occurred << 5 | pending << 4 | quality,
    }
    if isinstance(frame, sp.DataFrame):
        fields["pmus"] = read_data(frame)
    elif isinstance(frame, sp.HeaderFrame):
        fields["text"] = frame.get_header()
    elif isinstance(frame, sp.CommandFrame):
        try:
            fields["cmd"] = frame.COMMANDS[frame.get_command()]
        except KeyError:
            raise Unsupported("the package names only the standard commands") from None
    else:
        fields |= {"time_base": frame.get_time_base(), "data_rate": frame.get_data_rate()}
        fields["pmus"] = list(read_config(frame))
    return {"frame": fields}


def wire_values(values, pmu):
    """The package writes counts, not engineering units."""
    if None in [values["frequency_hz"], values["rocof_hz_s"], *values["phasors"], *values["analogs"]]:
        raise Unsupported("the package has no way to mark a value as absent")
    polar, float_phasors, float_analogs, float_frequency = (pmu["format"] >> bit & 1 for bit in range(4))
    phasors = []
    for pair, channel in zip(values["phasors"], pmu["phasors"], strict=True):
        first, second = cmath.polar(complex(*pair)) if polar else pair
        if not float_phasors:
            step = channel["factor"] * 1e-5 or 1
            first, second = round(first / step), round(second * 1e4 if polar else second / step)
        phasors.append((first, second))
    hz, rocof = values["frequency_hz"], values["rocof_hz_s"]
    if not float_frequency:
        hz, rocof = round((hz - pmu["nominal_hz"]) * 1000), round(rocof * 100)
    analogs = [value if float_analogs else round(value) for value in values["analogs"]]
    return values["stat"], phasors, hz, rocof, analogs, values["digitals"]


def config_values(pmu):
    phasors, analogs, digitals = pmu["phasors"], pmu["analogs"], pmu["digitals"]
    if any(each["kind"] >= len(ANALOG_KINDS) for each in analogs):
        raise Unsupported("the package has no user-defined kinds of analog")
    return (
        *(pmu["station"], pmu["idcode"], pmu["format"], len(phasors), len(analogs), len(digitals)),
        [each["name"] for each in phasors + analogs] + [name for word in digitals for name in word["names"]],
        [(each["factor"], "vi"[each["kind"]]) for each in phasors],
        [(each["factor"], ANALOG_KINDS[each["kind"]]) for each in analogs],
        [(word["normal"], word["valid"]) for word in digitals],
        *(pmu["nominal_hz"], pmu["cfgcnt"]),
    )


def arguments(rows):
    return rows[0] if len(rows) == 1 else [list(column) for column in zip(*rows, strict=True)]


def build_config(fields):
    if fields["type"] == "cfg3":
        raise Unsupported("the package has no CFG-3")
    kind = sp.ConfigFrame1 if fields["type"] == "cfg1" else sp.ConfigFrame2
    rows = [config_values(pmu) for pmu in fields["pmus"]]
    return kind(fields["idcode"], fields["time_base"], len(rows), *arguments(rows), fields["data_rate"])


def encode(request):
    fields = request["frame"]
    if fields["type"] == "data":
        config = build_config(request["config"])
        rows = list(map(wire_values, fields["pmus"], request["config"]["pmus"]))
        frame = sp.DataFrame(fields["idcode"], *arguments(rows), config)
    elif fields["type"] == "header":
        frame = sp.HeaderFrame(fields["idcode"], fields["text"])
    elif fields["type"] == "command":
        frame = sp.CommandFrame(fields["idcode"], fields["cmd"], bytes.fromhex(fields["extframe"]))
    else:
        frame = build_config(fields)
    flags = fields["time_quality"]
    frame.set_soc(fields["soc"])
    frame.set_frasec(fields["fraction"], "-" if flags & 0x40 else "+", flags & 0x20, flags & 0x10, flags & 0xF)
    return {"hex": frame.convert2bytes().hex()}


OPS = {"c37118.decode": decode, "c37118.encode": encode}

for line in sys.stdin:
    request = json.loads(line)
    try:
        if request["op"] == "hello":
            reply = {"ok": {"name": "synchrophasor", "version": sp.__version__, "ops": list(OPS)}}
        else:
            reply = {"ok": OPS[request["op"]](request)}
    except Unsupported as error:
        reply = {"unsupported": str(error)}
    except (sp.FrameError, ValueError, struct.error) as error:  # Anything else is a crash.
        reply = {"reject": repr(error.__context__ or error)}
    print(json.dumps({"id": request["id"], **reply}), flush=True)
