"""What the audits must let pass, and what they must not."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.io import wavfile

from gridproof.formats.timecodes.generator.verdicts import audit_of
from gridproof.formats.timecodes.profile import Claims
from gridproof.formats.timecodes.recordings.reading import Received, SymbolParser, read_recording
from gridproof.formats.timecodes.recordings.symbol_text import frame_text
from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof_reference.irigb import Clock, Conventions, frames
from gridproof_reference.timecode.cells import written
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_reference.waveforms.modulation import Signal, modulate
from gridproof_reference.wwvb import Broadcast
from gridproof_reference.wwvb.rules import PULSE_WIDTH
from gridproof_vectors.timecodes import flipped

LEAPS = {(2016, 12): 1, (2030, 6): -1}
MIDNIGHTS = [
    "2017-01-01",
    "2030-07-01",
    "2016-12-01",
    "2024-02-29",
    "2024-03-01",
    "2025-01-01",
    "2026-01-01",
    "2100-01-01",
]


def wwvb(start, count, **settings):
    return list(Broadcast(leaps=LEAPS, **settings).minutes(datetime.fromisoformat(start), count))


def irigb(middle, reach, zone="UTC", **conventions):
    start = datetime.fromisoformat(middle) - timedelta(seconds=reach)
    return [
        (each, None) for each in Clock(zone_named(zone), LEAPS, Conventions(**conventions)).symbols(start, 2 * reach)
    ]


def audited(code, sent, **claims):
    parser = SymbolParser(code)
    return audit_of(code, parser.feed("".join(frame_text(*each) for each in sent)) + parser.finish(), Claims(**claims))


def broken(code, sent, **claims):
    return {
        rule.partition(".")[2]: str(how) for rule, how in audited(code, sent, **claims).ledger.broken_rules().items()
    }


@pytest.mark.parametrize("midnight", [*MIDNIGHTS, "2024-03-10", "2024-03-11", "2024-11-03", "2024-11-04", "2006-10-29"])
def test_wwvb_passes_round_a_rare_midnight_wherever_the_recording_ends(midnight):
    sent = wwvb(str(datetime.fromisoformat(midnight) - timedelta(minutes=3)), 20)
    assert broken("wwvb", sent, zone="America/Denver") == {}
    for count in range(1, 5):
        assert broken("wwvb", sent[:count]) == {}
        assert broken("wwvb", [*sent[:count], (sent[count][0][:60], None)]) == {}


@pytest.mark.parametrize("zone", ["UTC", "America/Denver", "Australia/Adelaide"])
@pytest.mark.parametrize(
    "conventions",
    [
        {},
        {"parity": "odd", "offset_sign": "add"},
        {"control": False},
        dict.fromkeys(["control", "year", "binary_seconds"], False),
    ],
    ids=str,
)
def test_irigb_passes_every_rare_second_in_every_reading(zone, conventions):
    changes = ["2024-03-10T09:00", "2024-11-03T08:00", "2024-04-06T16:30", "2024-10-05T16:30"]
    for middle in [*MIDNIGHTS, *changes, "2025-01-01T07:00", "2025-12-31T13:30"]:
        assert broken("irigb", irigb(middle, 63, zone, **conventions), zone=zone) == {}, middle


def test_a_claim_holds_a_clock_to_one_reading():
    sent = irigb("2024-03-10T09:00", 5, "America/Denver", parity="odd", offset_sign="add")
    assert broken("irigb", sent, parity="even") == {"control.parity": "fail"}
    assert broken("irigb", sent, offset_sign="subtract") == {"control.offset": "fail"}
    assert broken("irigb", sent, zone="America/Chicago") == {"control.offset": "fail"}
    assert audited("irigb", sent[:3]).sign is None
    assert audited("irigb", sent[:3], zone="America/Denver").sign == "add"


@pytest.mark.parametrize(
    ("field", "middle", "raised", "verdict"),
    [
        (frames.LSP, "2017-01-01", range(-1, 1), None),
        (frames.LSP, "2017-01-01", range(-60, 1), None),
        (frames.LSP, "2017-01-01", range(-61, 1), "fail"),
        (frames.LSP, "2017-01-01", range(-30, 0), "warn"),
        (frames.LSP, "2017-01-01", range(-30, 2), "warn"),
        (frames.LSP, "2017-01-01", range(-30, 3), "fail"),
        (frames.LSP, "2017-01-01", range(-30, -5), "fail"),
        (frames.DSP, "2024-03-10T09:00", range(-1, 0), None),
        (frames.DSP, "2024-03-10T09:00", range(-61, 0), "fail"),
        (frames.DSP, "2024-03-10T09:00", range(-30, 1), "warn"),
    ],
)
def test_the_timing_of_irigb_warnings(field, middle, raised, verdict):
    sent = enumerate(irigb(middle, 70, "America/Denver"), -70)
    changed = [(frames.with_parity(written(each, {field: step in raised})), None) for step, (each, _) in sent]
    rule = "leap.pending" if field is frames.LSP else "dst.pending"
    assert broken("irigb", changed) == ({rule: verdict} if verdict else {})


@pytest.mark.parametrize("code", ["wwvb", "irigb"])
def test_every_single_error_in_a_run_of_frames_is_found(code):
    sent = wwvb("2024-07-04T17:30", 3) if code == "wwvb" else irigb("2024-07-04T17:30:30", 3)
    symbols, bits = sent[1]
    missed = [
        cell
        for cell, symbol in enumerate(symbols)
        if not broken(code, [sent[0], (symbols[:cell] + "10"[symbol != "0"] + symbols[cell + 1 :], bits), *sent[2:]])
    ]
    assert missed == ([] if code == "wwvb" else [76, 77, 78])


def test_another_dst_rule_only_warns_unless_a_zone_is_named():
    sent = wwvb("2024-03-20T12:00", 3, zone=zone_named("Europe/Berlin"))
    assert broken("wwvb", sent) == {"dst.calendar": "warn"}
    assert broken("wwvb", sent, zone="America/Denver") == {"dst.calendar": "fail"}
    assert broken("wwvb", sent, zone="Europe/Berlin") == {}


def in_noise(tmp_path, code, sent, signal):
    write_waveform(tmp_path / "in.wav", sent, len(sent), signal)
    return audit_of(code, read_recording(tmp_path / "in.wav", code), Claims())


@pytest.mark.parametrize("noise", [0.1, 0.3, 0.6, 0.8])
def test_noise_breaks_no_rule(tmp_path, noise):
    for code, sent, signal in (
        ("wwvb", wwvb("2016-12-31T23:50", 30), Signal("baseband", 50, noise=noise)),
        ("irigb", irigb("2017-01-01", 20, "America/Denver"), Signal("am", 8000, noise=noise)),
    ):
        audit = in_noise(tmp_path, code, sent, signal)
        assert (audit.ledger.broken_rules(), audit.frames > 0) == ({}, True)


def test_noise_hides_neither_a_fault_that_persists_nor_a_jump(tmp_path):
    signal = Signal("envelope", 50, noise=0.3)
    stuck = [(flipped(am, 54), None) for am, _ in wwvb("2024-05-05T10:00", 12)]
    audit = in_noise(tmp_path, "wwvb", stuck, signal)
    assert (audit.noisy, audit.ledger.broken_rules()) == (12, {"wwvb.am.zeros": "fail"})
    jumping = wwvb("2024-05-05T10:00", 25) + wwvb("2024-05-05T11:25", 25)
    assert in_noise(tmp_path, "wwvb", jumping, signal).ledger.broken_rules() == {"wwvb.time.continuity": "fail"}


@pytest.mark.parametrize(("code", "form", "rate_hz"), [("wwvb", "envelope", 100), ("irigb", "level", 10_000)])
def test_zeros_of_half_the_width_fail_and_silence_round_a_signal_does_not(tmp_path, code, form, rate_hz):
    sent = wwvb("2024-05-05T10:00", 4) if code == "wwvb" else irigb("2024-05-05T10:00", 2)
    short = Signal(form, rate_hz, widths={"0": 0.1, "1": 0.5, "M": 0.8})
    assert in_noise(tmp_path, code, sent, short).ledger.broken_rules() == {f"{code}.signal.pulse-width": "fail"}
    samples = np.concatenate(list(modulate(sent, Signal(form, rate_hz))))[:, 0]
    for cut in (0, 130, 250, 1270):
        wavfile.write(tmp_path / "in.wav", rate_hz, np.pad(samples[cut : len(samples) - cut], 7050))
        audit = audit_of(code, read_recording(tmp_path / "in.wav", code), Claims())
        assert (audit.ledger.broken_rules(), audit.frames - audit.set_aside >= 2) == ({}, True), cut


def test_noise_at_the_start_does_not_decide_the_parity():
    sent = [each for each, _ in irigb("2024-05-05T10:00", 60)]
    received = [Received(flipped(x, 75) if n < 80 and n % 9 else x, "", True, noisy=n < 80) for n, x in enumerate(sent)]
    audit = audit_of("irigb", received, Claims())
    assert (audit.conventions.parity, audit.set_aside, audit.ledger.broken_rules()) == ("even", 71, {})


def test_one_long_pulse_in_a_steady_signal_fails(tmp_path):
    samples = np.concatenate(list(modulate(wwvb("2024-05-05T10:00", 3), Signal("envelope", 100))))[:, 0]
    samples[6420:6430] = 1 / 7
    wavfile.write(tmp_path / "in.wav", 100, samples)
    ledger = audit_of("wwvb", read_recording(tmp_path / "in.wav", "wwvb"), Claims()).ledger
    assert [(each.finding.severity, each.finding.cells) for each in ledger.worst(PULSE_WIDTH).examples] == [
        ("fail", (4,))
    ]


@pytest.mark.parametrize("middle", ["2026-01-01", "2025-03-09T09:00", "2025-07-09T12:00", "2025-11-02T08:00"])
@pytest.mark.parametrize("control", [True, False])
def test_a_code_with_no_year_keeps_its_zone(middle, control):
    sent = irigb(middle, 10, "America/Denver", year=False, control=control)
    assert broken("irigb", sent, zone="America/Denver") == {}
    assert broken("irigb", irigb(middle, 10, year=False, control=control)) == {}


def test_with_no_control_bits_only_the_zone_excuses_a_step():
    def bare(middle):
        return irigb(middle, 5, control=False)

    stuck = bare("2025-07-09T11:00")[:5] + bare("2025-07-09T10:00")[5:]
    assert broken("irigb", stuck) == {"time.continuity": "warn"}
    assert broken("irigb", stuck, zone="America/Denver") == {"time.continuity": "fail"}
    short = bare("2025-07-30T10:30")
    assert broken("irigb", short[:4] + short[5:], zone="UTC") == {"time.continuity": "fail"}


def test_the_dst_bit_is_held_against_the_zone():
    summer = irigb("2025-07-09T12:00", 5, "-06:00")
    assert broken("irigb", summer, zone="America/Denver") == {"control.offset": "warn"}
    assert broken("irigb", summer, zone="-06:00") == {}


def test_irelands_summer_is_dst_and_half_an_hour_of_it_cannot_be_sent():
    sent = irigb("2025-03-30T01:00", 5, "Europe/Dublin")
    assert ([each[63] for each, _ in sent], broken("irigb", sent, zone="Europe/Dublin")) == (list("0000011111"), {})
    with pytest.raises(ValueError, match="cannot tell"):
        irigb("2025-10-04T15:30", 5, "Australia/Lord_Howe")


@pytest.mark.parametrize(("channels", "cut"), [(2, None), (1, -60)], ids=["stereo", "unplugged"])
def test_logic_levels_in_stereo_or_unplugged_in_the_last_marker(channels, cut, tmp_path):
    symbols = "".join(each for each, _ in wwvb("2024-07-04T17:20", 4))
    levels = np.concatenate([np.arange(100) < {"0": 20, "1": 50, "M": 80}[each] for each in symbols])
    levels = np.concatenate([levels[:cut], np.zeros(1000)])
    wavfile.write(tmp_path / "logic.wav", 100, np.column_stack([0.8 * levels] * channels))
    audit = audit_of("wwvb", read_recording(tmp_path / "logic.wav", "wwvb"), Claims())
    assert (audit.frames, audit.ledger.broken_rules()) == (4, {})


@pytest.mark.parametrize("tail", [1, 2, 30, 57])
def test_wwvb_that_opens_on_a_second_60_passes_only_as_a_month_ends(tail):
    (stray, _), *after = wwvb("2024-07-04T17:29", 3)
    sent = [(stray[-tail:] + "M", None), *((am, None) for am, _ in after)]
    assert broken("wwvb", sent) == {"am.length": "fail"}
    assert broken("wwvb", [(stray[-tail:], None), *sent[1:]]) == {}
    (added, _), *after = wwvb("2016-12-31T23:59", 3)
    assert broken("wwvb", [(added[-tail - 1 :], None), *after]) == {}
    assert broken("wwvb", [("MM\n---", None), *sent[1:]]) == {}


def test_wwvb_that_ends_just_after_a_stray_second_60_fails():
    first, (second, _), (third, _) = wwvb("2024-07-04T17:29", 3)
    assert broken("wwvb", [first, (second + "M" + third[:5], None)]) == {"am.length": "fail"}
    assert broken("wwvb", [first, (second + third[:5], None)]) == {}


@pytest.mark.parametrize(("opening", "due"), [("01MM", {"wwvb.am.length": "fail"}), ("011M", {}), ("MM", {})])
def test_a_stray_second_60_opens_a_waveform_unless_silence_made_the_marker(opening, due, tmp_path):
    symbols = opening + "".join(each for each, _ in wwvb("2024-07-04T17:30", 3))
    levels = np.concatenate([np.arange(100) >= {"0": 20, "1": 50, "M": 80}[each] for each in symbols])
    wavfile.write(tmp_path / "in.wav", 100, np.pad(0.1 + 0.6 * levels, (300, 0)))
    audit = audit_of("wwvb", read_recording(tmp_path / "in.wav", "wwvb"), Claims())
    assert (audit.frames, audit.ledger.broken_rules()) == (3, due)


@pytest.mark.parametrize(("control", "rule"), [(True, "leap.at-midnight"), (False, "time.ranges")])
def test_irigb_that_opens_on_a_second_60_passes_only_at_midnight_utc(control, rule):
    stray = frames.encode(frames.Frame(datetime(2024, 7, 4, 17, 30), 60), Conventions(control=control))
    after = irigb("2024-07-04T17:31", 10, control=control)[10:]
    assert broken("irigb", [(stray, None), *after]) == {rule: "fail"}
    for zone in ("UTC", "America/Denver"):
        added = irigb("2017-01-01", 10, zone, control=control)[10:]
        assert frames.SECOND.read(added[0][0]) == 60
        assert broken("irigb", added) == broken("irigb", added, zone=zone) == {}


def test_a_stuck_lsp_fails_before_the_minute_ends():
    def warning(middle):
        return [(frames.with_parity(written(x, {frames.LSP: 1})), None) for x, _ in irigb(middle, 15, "-07:00")]

    assert broken("irigb", warning("2024-07-04T17:30:30")) == {"leap.pending": "fail"}
    assert broken("irigb", warning("2016-12-31T23:59:30")) == {}


def test_binary_seconds_that_come_only_now_and_then_are_not_taken_to_be_left_out():
    sent = irigb("2024-07-04T17:30:30", 10, binary_seconds=False)
    sent[::4] = irigb("2024-07-04T17:30:30", 10)[::4]
    assert broken("irigb", sent) == {"time.binary-seconds": "fail"}


@pytest.mark.parametrize(("count", "verdict"), [(57_600, None), (57_599, "warn"), (57_601, "fail")])
def test_which_count_an_added_second_repeats_is_only_advice(count, verdict):
    sent = irigb("2017-01-01", 5, "-08:00")
    assert frames.SECOND.read(sent[5][0]) == 60
    sent[5] = (written(sent[5][0], {frames.SBS: count}), None)
    assert broken("irigb", sent) == ({"time.binary-seconds": verdict} if verdict else {})
