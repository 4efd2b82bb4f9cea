import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.utils import RawPcapReader

from gridproof_reference.sv import Asdu, Frame, decode, encode
from gridproof_reference.sv.bulk import Layout
from support.shared_data import shared_file

# 1000 A and 100 kV, with phase A at its peak.
DATA = bytes.fromhex(
    "0015944600000000 fff535dd00000000 fff535dd00000000 0000000000002000"
    "00d7cab800000000 ff941aa400000000 ff941aa400000000 0000000000002000"
)
ASDU = Asdu(sv_id="GPRFMU0101", smp_cnt=0, data=DATA)
LE = (
    bytes.fromhex(
        "010ccd040000 020000000001 81008000 88ba 4000 006c 0000 0000 6062 800101 a25d 305b"
        "800a475052464d5530313031 82020000 830400000001 850102 8740"
    )
    + DATA
)
EVERY_FIELD = replace(
    ASDU, dat_set="MU/LLN0$PhsMeas1", refr_tm=bytes(8), smp_rate=80, smp_mod=1, gm_identity=b"12345678"
)


def test_an_le_frame():
    assert encode(Frame(tci=0x8000, asdus=(ASDU,))) == LE
    assert decode(LE) == (Frame(tci=0x8000, asdus=(ASDU,)), [])


@pytest.mark.parametrize(
    ("sv_id", "asdus", "reserved1", "size", "start"),
    [
        ("4000", 2, 0x8000, 209, "4000 00bf 8000 0000 6081b4 800102 a281ae 3055"),
        ("4000", 6, 0, 559, "4000 021d 0000 0000 60820211 800106 a282020a 3055"),
        ("GPRFMU0102", 8, 0, 781, "4000 02fb 0000 0000 608202ef 800108 a28202e8 305b"),
    ],
)
def test_several_asdus_take_the_long_form_of_a_length(sv_id, asdus, reserved1, size, start):
    frame = Frame(tci=0x8000, reserved1=reserved1, asdus=(replace(ASDU, sv_id=sv_id),) * asdus)
    data = encode(frame)
    assert (len(data), data[18:].startswith(bytes.fromhex(start))) == (size, True)
    assert decode(data) == (frame, []) and frame.simulated == bool(reserved1)


def test_a_real_merging_units_frames_encode_to_the_same_bytes():
    with RawPcapReader(str(shared_file("sv/merging-unit-le-50hz.pcap"))) as packets:
        frames = [data for data, _ in packets]
    decoded = [decode(data) for data in frames]
    assert len(frames) == 4400 and [(encode(frame), findings) for frame, findings in decoded] == [
        (f, []) for f in frames
    ]
    assert {(frame.appid, frame.tci, frame.asdus[0].sv_id) for frame, _ in decoded} == {(0x4001, None, "A1MU0101")}


def test_optional_fields_and_a_trailer_are_kept():
    frame = Frame(asdus=(EVERY_FIELD,), security=b"key", trailer=b"\0\1\2\3\x88\xfb")
    assert decode(encode(frame)) == (frame, [])


def test_a_number_may_have_a_leading_zero():
    data = LE.replace(b"\x85\x01\x02", b"\x85\x02\x00\xc8").replace(b"\x80\x0aGPRFMU0101", b"\x80\x09GPRFMU010")
    assert decode(data)[0].asdus[0].smp_synch == 200


@pytest.mark.parametrize(
    ("old", "new", "cause", "readable"),
    [
        ("88ba", "88b8", "EtherType is 0x88b8", False),
        ("006c", "006d", "Length is 109, and 108", True),
        ("6062", "6162", "tag of savPdu", False),
        ("6062", "6080", "indefinite", False),
        ("800101", "800102", "noASDU is not 1", True),
        ("a25d", "a35d", "should hold noASDU", False),
        ("305b", "315b", "tag of an ASDU", False),
        ("8740", "8741", "runs beyond", False),
        ("82020000", "86020000", "no place", False),
        ("82020000", "81020000", "lacks smp_cnt", False),
        ("82020000 830400000001", "820100 83050000000001", "smp_cnt has 1 bytes", False),
    ],
)
def test_bad_bytes_give_a_finding(old, new, cause, readable):
    frame, (finding,) = decode(LE.replace(bytes.fromhex(old), bytes.fromhex(new), 1))
    assert cause in finding.detail and (frame is not None) == readable


def test_every_cut_gives_a_finding_and_no_changed_byte_raises():
    data = encode(Frame(tci=1, asdus=(EVERY_FIELD,) * 2))
    for place in range(len(data)):
        frame, findings = decode(data[:place])
        assert frame is None and findings
        for byte in (0, 1, 0x7F, 0x80, 0x81, 0x84, 0xFF):
            frame, findings = decode(data[:place] + bytes([byte]) + data[place + 1 :])
            assert frame or findings


@given(st.integers(0, len(LE)), st.binary())
def test_any_bytes_give_a_frame_or_a_finding(place, tail):
    assert any(decode(LE[:place] + tail))


@pytest.mark.parametrize(
    "changes",
    [
        {"appid": 1 << 16},
        {"source": b""},
        {"asdus": (replace(ASDU, smp_cnt=-1),)},
        {"asdus": (replace(ASDU, refr_tm=b""),)},
    ],
)
def test_a_value_that_does_not_fit_is_refused(changes):
    with pytest.raises(ValueError, match=r"fit|bytes"):
        encode(replace(Frame(asdus=(ASDU,)), **changes))


@pytest.mark.parametrize("asdus", [1, 2, 8])
def test_rows_filled_in_bulk_are_frames(asdus):
    layout = Layout(Frame(asdus=(EVERY_FIELD,) * asdus))
    rows = np.tile(layout.template, (3, 1))
    layout.counts(rows)[:] = 300 + np.arange(3 * asdus).reshape(3, -1)
    layout.values(rows)[:] = -np.arange(3 * asdus * 8).reshape(3, -1, 8)
    last = decode(rows[2].tobytes())[0].asdus[-1]
    assert (last.smp_cnt, struct.unpack(">iI", last.data[-8:])) == (299 + 3 * asdus, (1 - 24 * asdus, 0x2000))
    rows[1, 15] ^= 1
    assert layout.fits(rows).tolist() == [True, False, True]
