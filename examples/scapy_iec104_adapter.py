"""An adapter for scapy's IEC 104 fields.

Needs: scapy, which comes with Gridproof.

    gridproof run "exec:python examples/scapy_iec104_adapter.py"
"""

import json
import math
import struct
import sys
from typing import Any

import scapy
from scapy.contrib.scada.iec104 import iec104_information_elements as ie
from scapy.packet import Packet

Json = dict[str, Any]
QUALITY = {"overflow": "ov", "res": "reserved", "blocked": "bl", "substituted": "sb", "not_topical": "nt"}
COUNTER = {"reading": "counter_value", "sequence": "sq", "carry": "cy", "adjusted": "ca", "invalid": "iv"}
TIME_16 = {"milliseconds": "sec_milli"}
TIME_24 = TIME_16 | {"minutes": "minutes", "res1": "gen", "invalid": "iv_time"}
HOURS = {"hours": "hours", "res2": "reserved_2", "summer_time": "su"}
DATE = {"day": "day_of_month", "weekday": "weekday", "month": "month", "year": "year"}


def layer(*parts: Any) -> type[Packet]:
    fields = [field for part in parts for field in part.informantion_element_fields]  # So spelt in scapy.
    return type("Element", (Packet,), {"fields_desc": fields})


# Each element's layer, and scapy's name for each of its fields.
ELEMENTS = {
    "UI2DoubleCommand": (layer(ie.IEC104_IE_DCO), {"value": "dcs"}),
    "UI2RegStepCommand": (layer(ie.IEC104_IE_RCO), {"value": "rcs"}),
    "UI2DoublePointInf": (layer(ie.IEC104_IE_DIQ), {"value": "dpi_value"}),
    "BS1Command": (layer(ie.IEC104_IE_SCO), {"value": "scs"}),
    "BS1Info": (layer(ie.IEC104_IE_SIQ), {"value": "spi_value"}),
    "F16": (layer(ie.IEC104_IE_NVA), {"value": "normed_value"}),
    "R32IEEESTD754": (layer(ie.IEC104_IE_R32_IEEE_STD_754), {"value": "scaled_value"}),
    "CP40Info+Qual": (layer(ie.IEC104_IE_BSI, ie.IEC104_IE_QDS), QUALITY | {"information": "bsi", "invalid": "iv"}),
    "CP40BipolCountRead1": (layer(ie.IEC104_IE_BCR), COUNTER),
    "CP16Time2a": (layer(ie.IEC104_IE_CP16TIME2A), TIME_16),
    "CP24Time2a": (layer(ie.IEC104_IE_CP24TIME2A), TIME_24),
    "CP56Time2a": (
        layer(ie.IEC104_IE_CP56TIME2A),
        TIME_24 | HOURS | DATE | {"res3": "reserved_3", "res4": "reserved_4"},
    ),
}


def swapped(bits: int) -> int:
    """scapy holds a bit string with octet 1 highest. Bits have no weight in the text, so that is no fault."""
    return int.from_bytes(bits.to_bytes(4, "big"), "little")


def from_scapy(name: str, value: Any) -> Any:
    if name == "bsi":
        return swapped(value)
    return value if math.isfinite(value) else str(value)


def to_scapy(name: str, value: Any) -> Any:
    if name == "bsi":
        return swapped(value)
    if name == "normed_value":  # scapy shows the fraction, but is given the count.
        return round(value * 32768)
    return float(value) if isinstance(value, str) else value


def answer(request: Json) -> Json:
    if request["op"] == "hello":
        return {"ok": {"name": "scapy", "version": scapy.VERSION, "ops": ["iec60870.decode", "iec60870.encode"]}}
    if request["element"] not in ELEMENTS or request["mode"] != 1:
        return {"unsupported": "scapy has only the elements of IEC 104, in mode 1"}
    element, names = ELEMENTS[request["element"]]
    if request["op"] == "iec60870.encode":
        fields = {names[ours]: to_scapy(names[ours], value) for ours, value in request["values"].items()}
        try:
            return {"ok": {"hex": bytes(element(**fields)).hex()}}
        except ValueError as error:  # A value does not fit its field.
            return {"reject": str(error)}
    try:
        packet = element(bytes.fromhex(request["hex"]))
    except struct.error as error:
        return {"reject": str(error)}
    return {"ok": {"values": {ours: from_scapy(name, getattr(packet, name)) for ours, name in names.items()}}}


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        asked = json.loads(line)
        print(json.dumps({"id": asked["id"], **answer(asked)}), flush=True)
