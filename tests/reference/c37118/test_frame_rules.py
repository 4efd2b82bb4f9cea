"""Each rule of a frame or a configuration, on either side of its limit."""

import math

import pytest

from gridproof_reference.c37118 import (
    AnalogChannel,
    CommandFrame,
    Config1Frame,
    HeaderFrame,
    PhasorChannel,
    PhasorChannel3,
    Stat,
    decode,
    encode,
)
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import clock_error_bound_s, read_stat
from gridproof_reference.c37118.rules import Scope
from support.oracle import audited, block, broken, cfg2, cfg3, data_frame, pmu, pmu3, report, severities


def verdict(findings):
    """Findings as text, such as "fail frame.crc"."""
    return ", ".join(f"{severity} {rule}" for rule, severity in findings.items())


def header(**changes):
    return HeaderFrame(**{"idcode": 7, "text": "text", **changes})


def cfg1(*pmus, **changes):
    return cfg2(*pmus, kind=Config1Frame, **changes)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (header(idcode=1), ""),
        (header(idcode=65534, time_quality=0x7B), ""),
        (header(idcode=0), "fail frame.idcode-range"),
        (header(idcode=65535), "fail frame.idcode-range"),
        (header(sync_reserved=True), "warn frame.sync-reserved-bit"),
        (header(version=0), "fail frame.version"),
        (header(version=2), "warn frame.version"),
        (header(time_quality=0x80), "warn frame.time-quality-reserved-bit"),
        (header(time_quality=0xC), "fail frame.time-quality-code"),
        (header(time_quality=0xE), "fail frame.time-quality-code"),
        (header(text=""), "fail header.not-empty"),
        (header(text="é"), "fail header.ascii"),
        (CommandFrame(idcode=7, cmd=7), "fail command.code"),
        (CommandFrame(idcode=7, cmd=0x1000), "fail command.code"),
        (CommandFrame(idcode=7, cmd=8, extframe=b"odd"), "fail command.size"),
        (cfg2(fraction=999_999, data_rate=-32767), ""),
        (cfg2(fraction=1_000_000), "fail frame.fraction-below-time-base"),
        (cfg2(time_base=0), "fail config.time-base"),
        (cfg2(time_base=1 << 24, fraction=0xFFFFFF), "warn config.time-base-flags"),
        (cfg2(data_rate=0), "fail config.data-rate"),
        (cfg2(data_rate=-32768), "fail config.data-rate"),
        (cfg2(pmus=()), "warn config.num-pmu"),
        (cfg2(pmu(), pmu()), "warn config.source-idcodes"),
        (cfg2(pmu(), pmu(idcode=0)), "fail config.source-idcode-range"),
        (cfg2(pmu(station="Nörd")), "fail config.names-ascii"),
        (cfg2(pmu(format=0x10)), "warn config.format-unused-bits"),
        (cfg2(pmu(fnom=2)), "warn config.fnom-reserved-bits"),
        (cfg2(pmu(phasors=(PhasorChannel("V", 2, 1),))), "fail config.phunit-type"),
        (cfg2(pmu(phasors=(PhasorChannel("V", 0, 0),))), "warn config.phunit-factor"),
        (cfg2(pmu(phasors=(PhasorChannel("V", 0, 0),), format=2)), ""),
        (cfg2(pmu(analogs=(AnalogChannel("A", 3),))), "warn config.anunit-type"),
        (cfg2(pmu(analogs=(AnalogChannel("A", 64),))), "fail config.anunit-type"),
        (cfg2(pmu(analogs=(AnalogChannel("A", 65, -5),))), ""),
        (cfg3(pmu3(station="", latitude=-90, longitude=180, elevation=-math.inf)), ""),
        (cfg3(version=1), "fail frame.version"),
        (cfg3(pmu3(station="\udcff")), "fail cfg3.names-utf8"),
        (cfg3(pmu3(latitude=90.5)), "fail cfg3.location"),
        (cfg3(pmu3(longitude=math.nan)), "fail cfg3.location"),
        (cfg3(pmu3(svc_class="X")), "fail cfg3.service-class"),
        (cfg3(pmu3(phasors=(PhasorChannel3("V", 3),))), "fail cfg3.phasor-type"),
        (cfg3(pmu3(phasors=(PhasorChannel3("V", 0x10),))), "warn cfg3.phasor-type"),
        (cfg3(pmu3(phasors=(PhasorChannel3("V", 1, math.nan),))), "warn cfg3.scales-usable"),
    ],
)
def test_one_frame(frame, expected):
    decoded = decode(encode(frame))
    assert verdict(severities(decoded.findings)) == expected
    assert encode(decoded.frame) == encode(frame)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"\xab" + report(0)[1:], "fail frame.sync"),
        (report(0)[:-1], "fail frame.size"),
        (report(0)[:20] + b"?" + report(0)[21:], "fail frame.crc"),
        (seal(b"\xaa\x61" + report(0)[2:]), "fail frame.type"),
        (seal(report(0) + bytes(2)), "fail data.matches-config"),
        (seal(encode(cfg2()) + bytes(2)), "fail config.size"),
        (seal(encode(cfg2())[:-2]), "fail config.size"),
    ],
)
def test_unreadable_frame(data, expected):
    frame, findings = decode(data, cfg2())
    assert (frame, verdict(severities(findings))) == (None, expected)


@pytest.mark.parametrize(
    ("frame", "in_2005", "in_2011"),
    [
        (header(version=2), "fail frame.version", "warn frame.version"),
        (cfg3(), "fail frame.type", ""),
        (CommandFrame(idcode=7, cmd=6), "fail command.code", ""),
        (CommandFrame(idcode=7, cmd=0x0100), "fail command.code", ""),
        (data_frame(block(stat=0x0200)), "fail stat.reserved-bits", ""),
        (data_frame(block(stat=4 << 6)), "fail stat.reserved-bits", ""),
        (data_frame(block(stat=5 << 6)), "fail stat.reserved-bits", "warn stat.sync-follows-time-error"),
    ],
)
def test_editions_differ(frame, in_2005, in_2011):
    found = [decode(encode(frame, cfg2()), cfg2(), edition).findings for edition in (2005, 2011)]
    assert [verdict(severities(findings)) for findings in found] == [in_2005, in_2011]


@pytest.mark.parametrize(
    ("data_format", "values", "time_quality", "expected"),
    [
        (0, {}, 5, "fail stat.sync-follows-time-quality"),
        (0, {"stat": 0x2030}, 5, ""),
        (0, {"stat": 0x0010}, 0, ""),
        (0, {"stat": 0x0020}, 0, "fail stat.sync-follows-unlocked-time"),
        (0, {"stat": 0x0806}, 0, "fail stat.trigger-reason"),
        (0, {"stat": 0x0808}, 0, ""),
        (0, {"stat": 0x1000}, 0, "warn stat.sorted-by-time"),
        (0, {"phasors": ((-32767, 32767), (0, 0))}, 0, ""),
        (0, {"phasors": ((0, 0), (0, -32768))}, 0, "fail data.integer-range"),
        (0, {"freq": -32768}, 0, "fail data.integer-range"),
        (0, {"freq": -32768, "stat": 0x8000}, 0, "warn stat.no-error-flags"),
        (0, {"freq": -32768, "stat": 0x4000}, 0, "warn stat.no-error-flags"),
        (1, {"phasors": ((65535, 31416), (0, -31416))}, 0, ""),
        (1, {"phasors": ((1, 0), (1, -31417))}, 0, "fail data.angle-range"),
        (3, {"phasors": ((1, math.pi), (1, -math.pi))}, 0, ""),
        (3, {"phasors": ((1, 0), (1, 3.15))}, 0, "fail data.angle-range"),
        (3, {"phasors": ((-1, 0), (1, 0))}, 0, "warn data.floats-are-measurements"),
        (8, {"freq": math.nan}, 0, "warn data.floats-are-measurements"),
        (8, {"freq": 0.02}, 0, "warn data.float-freq-is-actual"),
    ],
)
def test_data_values_alone_and_in_a_stream(data_format, values, time_quality, expected):
    config = cfg2(pmu(format=data_format))
    data = encode(data_frame(block(**values), time_quality=time_quality), config)
    assert verdict(severities(decode(data, config).findings)) == expected
    assert verdict(broken([encode(config), data])) == expected


def test_concentrator_has_its_own_time_quality_and_may_fill_gaps():
    config = cfg2(pmu(idcode=1), pmu(idcode=2))
    frame = data_frame(block(), block(stat=0x9000, phasors=((-32768, -32768),) * 2), time_quality=5)
    assert broken([encode(config), encode(frame, config)]) == {}


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        ([cfg1(), cfg2(), cfg3(), cfg2(soc=5), header()], ""),
        ([cfg2(), header(idcode=8)], "fail frame.idcode-of-stream"),
        ([CommandFrame(idcode=7, cmd=1)], "fail frame.direction"),
        ([cfg2(), cfg2(data_rate=30)], "fail config.cfgcnt-tracks-content"),
        (
            [cfg2(idcode=9), cfg2(idcode=9, data_rate=30)],
            "warn config.source-idcodes, warn config.cfgcnt-tracks-content",
        ),
        ([cfg1(), cfg2(), cfg2(pmu(cfgcnt=1), data_rate=30), cfg1(pmu(cfgcnt=1))], ""),
        ([cfg1(), cfg2(pmu(analogs=()))], ""),
        ([cfg1(pmu(analogs=())), cfg2()], "fail config.cfg2-within-cfg1"),
        ([cfg1(time_base=1000), cfg2()], "fail config.cfg2-within-cfg1"),
        ([cfg1(pmu(cfgcnt=1)), cfg2()], "fail config.cfgcnt-shared"),
        ([cfg2(), cfg3(data_rate=30)], "fail cfg3.matches-cfg2"),
        ([cfg2(), cfg3(pmu3(format=1))], "fail cfg3.matches-cfg2"),
    ],
)
def test_frames_of_one_stream_agree(frames, expected):
    assert verdict(broken([encode(frame) for frame in frames])) == expected


@pytest.mark.parametrize(("before", "after"), [(0, Stat.CONFIG_CHANGE), (Stat.CONFIG_CHANGE, 0)], ids=["2005", "2011"])
def test_signalled_change_of_layout_is_sound(before, after):
    new = cfg2(pmu(analogs=(), cfgcnt=1))
    old = [encode(cfg2()), report(0, before)]
    changed = [encode(data_frame(block(stat=after, analogs=()), fraction=n * 100_000), new) for n in (1, 2)]
    for stream, judged in (
        ([*old, changed[0], encode(new), changed[1]], 2),
        ([*old, encode(new), *changed], 3),
    ):
        assert broken(stream) == {}
        assert audited(stream).ledger.examined[Scope.DATA] == judged


def test_silent_change_of_layout_fails():
    assert broken([encode(cfg2()), report(0), seal(report(1) + bytes(2))]) == {"data.matches-config": "fail"}


def test_stat_bits_9_to_6_mean_something_only_in_2011():
    early, late = read_stat(0x03C0, 2005), read_stat(0x03C0, 2011)
    assert (early.data_modified, early.time_error_code) == (None, None)
    assert (late.data_modified, late.time_error_code) == (True, 7)


def test_table_6():
    assert clock_error_bound_s(0xC) is None
    bounds = {0: 0, 1: 1e-9, 6: 1e-4, 0xA: 1, 0xB: 10, 0xF: math.inf}
    assert {code: clock_error_bound_s(0x70 | code) for code in bounds} == pytest.approx(bounds, rel=1e-9, abs=0)
