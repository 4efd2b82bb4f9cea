"""A real 104 exchange, and a frame of each 101 format, as Wireshark reads them."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import pytest

from gridproof_reference.iec60870.asdu import Sizes, decode_asdu, encode_asdu, make_object
from gridproof_reference.iec60870.frames import Framer, apdu_size, decode_apdu, decode_ft12, encode_apdu, encode_ft12
from support import tshark
from support.captures import save
from support.iec104 import packets_of, real_exchange

QUALITY = {"blocked": "bl", "substituted": "sb", "not_topical": "nt", "invalid": "iv"}
TIME = {"milliseconds": "ms", "minutes": "min", "invalid": "iv", "hours": "hour", "summer_time": "su", "day": "day"}
TIME |= {"weekday": "dow", "month": "month", "year": "year", "res1": "gen"}
COMMAND = {"qualifier": "qu", "select": "se"}
# By element: the prefix of tshark's fields, and its name for each of ours.
THEIRS = {
    "SIQ": ("siq.", QUALITY | {"value": "spi"}),
    "DIQ": ("diq.", QUALITY | {"value": "dpi"}),
    "QDS": ("qds.", QUALITY | {"overflow": "ov"}),
    "VTI": ("vti.", {"value": "v", "transient": "t"}),
    "SCO": ("sco.", COMMAND | {"value": "on"}),
    "DCO": ("dco.", COMMAND | {"value": "on"}),
    "RCO": ("rco.", COMMAND | {"value": "up"}),
    "QOS": ("qos.", {"qualifier": "ql", "select": "se"}),
    "COI": ("coi_", {"value": "r", "parameters_changed": "i"}),
    "CP56Time2a": ("cp56time.", TIME),
    "BSI": ("", {"value": "bitstring"}),
    "F16": ("", {"value": "normval"}),
    "SVA": ("", {"value": "scalval"}),
    "R32IEEESTD754": ("", {"value": "float"}),
    "QOI": ("", {"value": "qoi"}),
}


@pytest.fixture(scope="module")
def frames():
    cutters = defaultdict(lambda: Framer(apdu_size))
    return [frame for side, payload in real_exchange() for frame in cutters[side].feed(payload)]


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return save(tmp_path_factory.mktemp("iec104") / "exchange.pcap", packets_of(real_exchange()))


def number(text):
    return int(text, 16) if text.startswith("0x") else float(text)


def in_tsharks_names(asdu):
    header = {"typeid": asdu.type_id, "sq": asdu.sequence, "numix": len(asdu.objects), "causetx": asdu.cause}
    header |= {"nega": asdu.negative, "test": asdu.test, "oa": asdu.originator, "addr": asdu.common_address}
    fields = defaultdict(list, {name: [value] for name, value in header.items()})
    for item in asdu.objects:
        fields["ioa"].append(item.address)
        for _, element, octets in asdu.elements(item):
            prefix, names = THEIRS[element.name]
            values = element.decode(octets).values
            if element.name == "BSI":  # tshark shows octet 1 highest.
                values["value"] = int.from_bytes(values["value"].to_bytes(4, "little"))
            assert {name for name in values if not name.startswith("res")} <= names.keys()
            for ours, theirs in names.items():
                fields[prefix + theirs].append(values[ours])
    return fields


def test_every_apdu_is_read_as_tshark_reads_it(frames, capture):
    theirs = tshark.dissect(capture, "iec60870_104")
    assert len(frames) == len(theirs) == 115
    for frame, fields in zip(frames, theirs, strict=True):
        apdu = decode_apdu(frame)
        ours = (apdu.sent, apdu.received, apdu.function and apdu.function >> 2)
        assert ours == tuple(number(fields[name][0]) if name in fields else None for name in ("tx", "rx", "utype"))


def test_every_field_of_every_asdu_is_read_as_tshark_reads_it(frames, capture):
    asdus = [apdu.asdu for apdu in map(decode_apdu, frames) if apdu.asdu]
    theirs = tshark.dissect(capture, "iec60870_asdu")
    assert len(asdus) == len(theirs) == 91
    for data, fields in zip(asdus, theirs, strict=True):
        asdu, findings = decode_asdu(data)
        assert findings == []
        for name, values in in_tsharks_names(asdu).items():
            assert values == pytest.approx([number(each) for each in fields[name]], rel=1e-5), (data.hex(), name)
        for item, shown in zip(asdu.objects, fields.get("cp56time", []), strict=False):
            date = asdu.values(item)["time"]
            assert datetime.strptime(shown[:12], "%b %d, %Y") == datetime(
                2000 + date["year"], date["month"], date["day"]
            )


def test_it_is_encoded_again_to_the_same_bytes_from_its_values(frames):
    for frame in frames:
        apdu = decode_apdu(frame)
        if apdu.asdu:
            asdu, _ = decode_asdu(apdu.asdu)
            objects = tuple(make_object(asdu.type_id, each.address, **asdu.values(each)) for each in asdu.objects)
            apdu = apdu._replace(asdu=encode_asdu(replace(asdu, objects=objects)))
        assert encode_apdu(apdu) == frame
    assert b"".join(frames) == b"".join(payload for _, payload in real_exchange())


def test_ft12_frames_are_read_as_tshark_reads_them(tmp_path):
    frames = [bytes.fromhex(each) for each in ("1049014a16", "1040014116", "680909687301640106010000 14f416")]
    capture = save(tmp_path / "serial.pcap", packets_of([(False, each) for each in frames], port=2405))
    columns = [f"-eiec60870_{name}" for name in ("101.ctrlfield", "101.linkaddr", "asdu.typeid", "asdu.addr")]
    shown = tshark.run(capture, "-d", "tcp.port==2405,iec60870_101", "-Y", "tcp.len>0", "-T", "fields", *columns)
    for data, line in zip(frames, shown.splitlines(), strict=True):
        frame = decode_ft12(data, 1)
        asdu, _ = decode_asdu(frame.asdu, Sizes(1, 1, 2))
        ours = [frame.control, frame.address, *([asdu.type_id, asdu.common_address] if asdu else [])]
        assert ours == [number(each) for each in line.split()]
        assert encode_ft12(frame, 1) == data
