"""Wireshark reads what the oracle writes, and the oracle reads what real PMUs wrote."""

import cmath
import math
import re

import pytest

from gridproof_reference.c37118 import (
    AnalogChannel3,
    Command,
    CommandFrame,
    Config1Frame,
    DataFrame,
    Format,
    Framer,
    HeaderFrame,
    PhasorChannel3,
    decode,
    encode,
    scale,
)
from gridproof_reference.c37118.fields import read_stat
from gridproof_reference.c37118.rules import Scope
from support import tshark
from support.oracle import audited, block, broken, cfg2, cfg3, data_frame, pmu, pmu3
from support.shared_data import shared_file

POLAR_TEXT = re.compile(r"(-?[\d.]+)[VA] *∠ *(-?[\d.]+)°")
STATS = [0x8000, 0x4000, 0x2000, 0x1000, 0x0800, 0x0400, 0x0200, 0x0140, 0x0020, 0x0805]


def block_in(data_format):
    if data_format & Format.FLOAT_PHASORS:
        phasors = ((133987.5, -2.125), (499.75, 3.0))
    else:
        phasors = ((40000 if data_format & Format.POLAR else -14635, -20944), (1092, 31415))
    freq, dfreq = (59.875, -1.25) if data_format & Format.FLOAT_FREQ else (-125, -130)
    analog = -12.5 if data_format & Format.FLOAT_ANALOGS else -12
    return block(phasors=phasors, freq=freq, dfreq=dfreq, analogs=(analog,))


def pmu3_in(data_format):
    """tshark leaves PHSCALE out for floating-point phasors, so those are given the scale 1."""
    if data_format & Format.FLOAT_PHASORS:
        return pmu3(format=data_format, phasors=(PhasorChannel3("VA", 4), PhasorChannel3("IA", 12)))
    return pmu3(format=data_format)


def stream(config, **head):
    return [config, data_frame(*(block_in(each.format) for each in config.pmus), **head)]


SCALED = pmu3(
    format=Format.POLAR,
    g_pmu_id=bytes(range(16)),
    latitude=48.25,
    longitude=-122.5,
    elevation=31.0,
    svc_class="P",
    window_us=33333,
    group_delay_us=16667,
    cfgcnt=9,
    fnom=1,
    phasors=(PhasorChannel3("VA", 4, 2.5, 0.5, 0x0200), PhasorChannel3("I1", 9, 0.25)),
    analogs=(AnalogChannel3("MW", 2.0, 3.0),),
)
CASES = {
    **{f"CFG-2, FORMAT {n}": stream(cfg2(pmu(format=n))) for n in range(16)},
    **{f"CFG-3, FORMAT {n}": stream(cfg3(pmu3_in(n))) for n in range(16)},
    "three PMUs": stream(cfg2(pmu(format=0), pmu(idcode=8, format=15, fnom=1), pmu(idcode=9, format=5))),
    "slow": stream(cfg2(data_rate=-5, time_base=0xFFFFFF), fraction=0xABCDEF, time_quality=0x56),
    "scaled": stream(cfg3(SCALED)),
    "CFG-1": [cfg2(pmu(cfgcnt=22, fnom=1), kind=Config1Frame)],
    "STAT": [cfg2(), *(data_frame(block(stat=stat)) for stat in STATS)],
    "header": [HeaderFrame(idcode=7, text="A PMU")],
    "commands": [CommandFrame(idcode=7, cmd=cmd) for cmd in Command],
    "extended": [CommandFrame(idcode=7, cmd=Command.EXTENDED, extframe=b"\x01\x02\xaa\xff")],
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    datagrams = [encode(frame, frames[0]) for frames in CASES.values() for frame in frames]
    messages = tshark.dissect(tshark.write_pcap(tmp_path_factory.mktemp("tshark") / "all.pcap", datagrams))
    assert len(messages) == len(datagrams)
    return {name: [messages.pop(0) for _ in frames] for name, frames in CASES.items()}


def integers(message, *fields):
    return [int(value, 0) for field in fields for value in message.get(field, [])]


def floats(message, *fields):
    return [float(value) for field in fields for value in message.get(field, [])]


def shown_phasors(message):
    pairs = (POLAR_TEXT.search(text).groups() for text in message["phasor:text"])
    return [cmath.rect(float(magnitude), math.radians(float(angle))) for magnitude, angle in pairs]


@pytest.mark.parametrize("case", CASES)
def test_common_words(shown, case):
    for frame, message in zip(CASES[case], shown[case], strict=True):
        assert integers(message, "frtype", "version", "idcode_stream_source", "fracsec_raw") == [
            frame.frame_type, frame.version, frame.idcode, frame.fraction,
        ]  # fmt: skip
        direction, occurred, pending, code = integers(
            message, "timeqal.lsdir", "timeqal.lsocc", "timeqal.lspend", "timeqal.timequalindic"
        )
        assert direction << 6 | occurred << 5 | pending << 4 | code == frame.time_quality
        assert message["checksum.status"] == ["1"]
        assert message["soc"][0].startswith("Nov 14, 2023 23:00:00" if frame.soc else "Jan  1, 1970 00:00:00")


@pytest.mark.parametrize("case", [name for name, frames in CASES.items() if hasattr(frames[0], "pmus")])
def test_configuration(shown, case):
    config, message = CASES[case][0], shown[case][0]
    assert integers(message, "conf.timebase", "rate_of_transmission") == [config.time_base, config.data_rate]
    for field, attribute in (
        ("idcode_data_source", "idcode"),
        ("conf.fnom", "fnom"),
        ("conf.cfgcnt", "cfgcnt"),
    ):
        assert integers(message, field) == [getattr(each, attribute) for each in config.pmus]
    for bit, field in enumerate(["phasor_notation", "phasor_format", "analog_format", "dfreq_format"]):
        assert integers(message, f"conf.{field}") == [each.format >> bit & 1 for each in config.pmus]
    assert [name.strip() for name in message.get("channel_name") or message["conf.chnam"]] == [
        name
        for each in config.pmus
        for name in (*(channel.name for channel in each.phasors + each.analogs), *each.digitals[0].names)
    ]
    assert set(integers(message, "status_word_mask.normal_state")) == {0x0102}
    assert set(integers(message, "status_word_mask.valid_bits")) == {0x7FFF}


@pytest.mark.parametrize("case", [name for name, frames in CASES.items() if len(frames) == 2])
def test_values(shown, case):
    (config, frame), message = CASES[case], shown[case][1]
    assert decode(encode(frame, config), config).frame == frame
    pmus = scale(frame, config).pmus
    assert shown_phasors(message) == pytest.approx([x for each in pmus for x in each.phasors[0]], rel=3e-5)
    deviations, actual = (
        integers(message, "frequency_deviation_from_nominal"),
        floats(message, "actual_frequency_value"),
    )
    for each in pmus:
        is_float = each.config.format & Format.FLOAT_FREQ
        hz = actual.pop(0) if is_float else each.config.nominal_hz + deviations.pop(0) / 1000
        assert each.frequency_hz[0] == pytest.approx(hz)
    assert floats(message, "rate_change_frequency") == pytest.approx([each.rocof_hz_s[0] for each in pmus])
    analogs = [float(re.search(r'", *(-?[\d.]+)', text)[1]) for text in message["analog_value:text"]]
    assert analogs == [each.analogs[0, 0] for each in pmus]
    assert integers(message, "digital_status_word") == [0x3C12] * len(pmus)


def test_fields_of_cfg3_alone(shown):
    message = shown["scaled"][0]
    assert (message["station_name"], message["gpmuid"]) == (["North"], [bytes(range(16)).hex(":")])
    assert floats(message, "conf.pmu_latitude", "conf.pmu_longitude", "conf.pmu_elevation") == [
        48.25,
        -122.5,
        31,
    ]
    assert floats(message, "conf.analog_scale_factor", "conf.analog_offset") == [2, 3]
    assert integers(message, "conf.window", "conf.grp_dly") == [33333, 16667]
    assert integers(message, "conf.phasor_type", "conf.phasor_component") == [0, 1, 4, 1]
    assert integers(message, "conf.phasor_mod.phase_rotation") == [1, 0]
    assert message["conf.svc_class"] == ["Protection"]


def test_stat(shown):
    names = [
        "status",
        "sync",
        "sorting",
        "trigger",
        "CFGchange",
        "data_modified",
        "pmu_tq",
        "t_unlock",
        "trigger_reason",
    ]
    for stat, message in zip(STATS, shown["STAT"][1:], strict=True):
        assert integers(message, *(f"data.{name}" for name in names)) == list(read_stat(stat, 2011)[1:])


def test_header_and_commands(shown):
    assert shown["header"][0]["data"] == [b"A PMU".hex(":")]
    assert [integers(message, "command") for message in shown["commands"]] == [[n] for n in (1, 2, 3, 4, 5, 6, 8)]
    assert shown["extended"][0]["extended_frame_data"] == ["01:02:aa:ff"]


@pytest.fixture(scope="module")
def flows():
    names = ("c37118/C37.118_1PMU_TCP.pcap", "c37118/C37.118_2PMUsInSync_TCP.pcap")
    return {ports: segments for name in names for ports, segments in tshark.tcp_payloads(shared_file(name)).items()}


@pytest.mark.parametrize(
    ("client_port", "data_frames", "expected"),
    # The last stream's IDCODE is 003C, and its only PMU block's is 003D.
    [(36835, 252, {}), (48764, 1501, {}), (35712, 1501, {"config.source-idcodes": "warn"})],
)
def test_real_pmus_fail_no_rule(flows, client_port, data_frames, expected):
    segments = flows[4712, client_port]
    assert audited(segments, 2005).ledger.broken_rules() == {f"c37118.{k}": v for k, v in expected.items()}
    assert broken(segments, 2011) == expected
    examined = audited(segments).ledger.examined
    assert (examined[Scope.DATA], examined[Scope.STEP]) == (data_frames, data_frames - 1)
    commands = [decode(segment) for segment in flows[client_port, 4712]]
    assert [(frame.cmd, findings) for frame, findings in commands] == [(5, []), (2, []), (1, [])]


def test_real_phasors_read_as_in_tshark(flows):
    first, *rest = (piece.data for piece in Framer().feed(b"".join(flows[4712, 36835])))
    config = decode(first).frame
    assert encode(config) == first
    messages = [each for each in tshark.dissect(shared_file("c37118/C37.118_1PMU_TCP.pcap")) if "phasor" in each]
    for data, message in zip(rest, messages, strict=True):
        frame = decode(data, config).frame
        assert isinstance(frame, DataFrame)
        assert encode(frame, config) == data
        assert shown_phasors(message) == pytest.approx(scale(frame, config).pmus[0].phasors[0], rel=3e-5)
