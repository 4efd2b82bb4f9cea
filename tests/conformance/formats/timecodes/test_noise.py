"""Noise, silence and a clock that is off: a sound generator never fails, and a faulty one never conforms."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.timecodes.generator.conclusions import conclusions_of
from gridproof.formats.timecodes.generator.verdicts import FrameVerdicts, audit_of
from gridproof.formats.timecodes.profile import Claims
from gridproof.formats.timecodes.recordings.reading import Received, SymbolParser, code_in, read_recording
from gridproof.formats.timecodes.recordings.wav import write_wav
from gridproof_reference.irigb import Clock, Conventions, frames
from gridproof_reference.irigb import rules as irigb_rules
from gridproof_reference.timecode.cells import written
from gridproof_reference.timecode.timekeeping import zone_named
from gridproof_reference.waveforms.modulation import FORMS, Signal, modulate
from gridproof_reference.wwvb import Broadcast
from gridproof_reference.wwvb import rules as wwvb_rules
from gridproof_vectors.timecodes import flipped

START = datetime(2024, 5, 5, 10, 20, tzinfo=UTC)
SECONDS = [(each, None) for each in Clock(zone_named("Europe/Berlin")).symbols(START, 20)]
MINUTES = list(Broadcast().minutes(START, 16))
RULES = {"irigb": irigb_rules.RULES, "wwvb": wwvb_rules.RULES}


def changed(sent, change, places):
    return [(change(symbols) if n in places else symbols, pm) for n, (symbols, pm) in enumerate(sent)]


def faults_of(sent, zero):
    return {
        "repeats": ([sent[n // 2 * 2] for n in range(len(sent))], "time.continuity"),
        "skips": (sent[:8] + sent[9:], "time.continuity"),
        "one wrong zero": (changed(sent, lambda each: flipped(each, zero), [8]), "zeros"),
        "one short frame": (changed(sent, lambda each: each[:zero] + each[zero + 1 :], [8]), "length"),
    }


FAULTS = {
    "am": faults_of(SECONDS, 44)
    | {"stuck parity": (changed(SECONDS, lambda each: written(each, {frames.PARITY: 0}), range(20)), "parity")},
    "envelope": faults_of(MINUTES, 54),
}


@pytest.fixture
def recorded(tmp_path):
    def record(sent, form, noise=0.0, seed=0, silence=0, **signal):
        code = FORMS[form].code
        rate_hz = 8000 if code == "irigb" else 50
        samples = np.pad(np.concatenate(list(modulate(sent, Signal(form, rate_hz, **signal)))), ((silence, 0), (0, 0)))
        samples += np.random.default_rng(seed).normal(0, noise, samples.shape)
        with (tmp_path / "in.wav").open("wb") as file:
            write_wav(file, [samples / np.abs(samples).max()], rate_hz, samples.shape[1], len(samples))
        return audit_of(code, read_recording(tmp_path / "in.wav", code), Claims())

    return record


def outcomes(audit):
    """Of the rules that keep the run from a plain pass."""
    found = {}
    for rule in RULES[audit.code].values():
        try:
            FrameVerdicts(audit, Claims(), Evidence()).require(rule)
        except Concluded as concluded:
            if concluded.needed or concluded.verdict in ("fail", "warn"):
                found[rule.id] = concluded.verdict
    return found


@pytest.mark.parametrize(("form", "fault"), [(form, fault) for form in FAULTS for fault in FAULTS[form]])
def test_a_fault_fails_in_a_little_hiss_and_never_conforms_in_more(recorded, form, fault):
    sent, rule = FAULTS[form][fault]
    assert any(each.endswith(rule) for each, how in outcomes(recorded(sent, form, 0.15)).items() if how == "fail")
    for noise in (0.3, 0.45):
        assert {"fail", "not-measured"} & set(outcomes(recorded(sent, form, noise)).values()), noise


@pytest.mark.parametrize("form", ["am", "level", "envelope", "baseband"])
@pytest.mark.slow
def test_a_sound_generator_conforms_in_hiss_and_is_incomplete_in_heavy_noise(recorded, form):
    sent = SECONDS if FORMS[form].code == "irigb" else MINUTES
    assert outcomes(recorded(sent, form, 0.2)) == {}
    heavy = [
        set(outcomes(recorded(sent, form, noise, seed)).values()) for seed, noise in enumerate((0.4, 0.6, 0.9, 1.2))
    ]
    assert set().union(*heavy) == {"not-measured"}


@pytest.mark.slow
def test_a_weak_symbol_is_corrected_and_counted(recorded):
    audits = [recorded(SECONDS, "am", 0.36, seed) for seed in range(6)]
    corrected = [audit for audit in audits if audit.corrected and not outcomes(audit)]
    assert f"{corrected[0].corrected} corrected" in conclusions_of(corrected[0], Claims())["Noise"]


def test_hiss_does_not_hide_wrong_widths(recorded):
    audit = recorded(SECONDS, "level", 0.2, widths={"0": 0.2, "1": 0.5, "M": 0.71})
    assert (audit.noisy, outcomes(audit)) == (20, {"irigb.signal.pulse-width": "fail"})


@pytest.mark.parametrize(("sent", "form"), [(SECONDS[:8], "level"), (MINUTES[:8], "envelope")])
def test_symbols_with_no_markers_before_the_first_frame_are_not_dropped_in_silence(recorded, sent, form):
    sent, parser = changed(sent, lambda each: each.replace("M", "0"), range(4)), SymbolParser(FORMS[form].code)
    text = audit_of(FORMS[form].code, parser.feed("".join(each for each, _ in sent)) + parser.finish(), Claims())
    for audit in (text, recorded(sent, form)):
        assert (list(outcomes(audit).values()), audit.skipped) == (["not-measured"], 4 * len(sent[0][0]))


def test_unreadable_symbols_in_many_frames_leave_the_run_incomplete():
    parser = SymbolParser("irigb")
    sent = changed(SECONDS, lambda each: each[:75] + "?" + each[76:], range(0, 20, 2))
    audit = audit_of("irigb", parser.feed("".join(each for each, _ in sent)) + parser.finish(), Claims())
    assert outcomes(audit) == {"irigb.frame.markers": "not-measured"}


@pytest.mark.parametrize("form", ["level", "am", "envelope", "baseband"])
@pytest.mark.parametrize("frames_of_silence", [1.03, 30.4])
def test_silence_before_the_signal(recorded, tmp_path, form, frames_of_silence):
    code = FORMS[form].code
    sent, samples_in_a_frame = (SECONDS[:5], 8000) if code == "irigb" else (MINUTES[:5], 3000)
    audit = recorded(sent, form, silence=round(frames_of_silence * samples_in_a_frame))
    assert (outcomes(audit), audit.frames - audit.set_aside >= 4) == ({}, True)
    assert code_in(tmp_path / "in.wav", (tmp_path / "in.wav").read_bytes()[:4096]) == code


@pytest.mark.parametrize("form", ["am", "level", "envelope"])
@pytest.mark.parametrize("ppm", [-300, 2000, -8000, 30_000, -81_250])
def test_the_rate_is_measured_and_warns_beyond_a_thousandth(recorded, form, ppm):
    code = FORMS[form].code
    audit = recorded(SECONDS[:8] if code == "irigb" else MINUTES[:8], form, skew_ppm=ppm)
    assert audit.rate.fast_ppm == pytest.approx(ppm, abs=audit.rate.uncertainty_ppm)
    assert outcomes(audit) == ({f"{code}.signal.rate": "warn"} if abs(ppm) > 1000 else {})


@pytest.mark.parametrize(("month", "last_day", "leap"), [((2016, 12), 31, 1), ((2030, 6), 30, -1)])
def test_wwvb_cut_anywhere_round_a_leap_second(month, last_day, leap):
    sent = "".join(am for am, _ in Broadcast(leaps={month: leap}).minutes(datetime(*month, last_day, 23, 58), 4))
    for first in (*range(58, 72), 100, 119, 120, 121):
        for count in (*range(57, 125, 3), 150):
            parser = SymbolParser("wwvb")
            audit = audit_of("wwvb", parser.feed(sent[first : first + count]) + parser.finish(), Claims())
            assert audit.ledger.broken_rules() == {}, (first, count)


@pytest.mark.parametrize(
    ("code", "behind", "conventions", "offset"),
    [
        ("irigb", timedelta(weeks=1024), Conventions(), "7168 days, 0:00:00 behind"),
        ("irigb", timedelta(seconds=-18), Conventions(), "0:00:18 ahead of"),
        ("irigb", timedelta(), Conventions(control=False, year=False), "within 2 s of"),
        ("wwvb", timedelta(weeks=1024), None, "7168 days, 0:00:00 behind"),
    ],
)
def test_a_live_clock_shows_its_time_and_its_offset(code, behind, conventions, offset):
    if code == "irigb":
        sent, frame_s = Clock(conventions=conventions).symbols(START - behind, 4), 1
    else:
        sent, frame_s = [am for am, _ in Broadcast().minutes(START - behind, 4)], 60
    received = [
        Received(x, "", n > 0, arrived=START + timedelta(seconds=(n + 1) * frame_s)) for n, x in enumerate(sent)
    ]
    said = conclusions_of(audit_of(code, received, Claims()), Claims())
    assert said["Offset from this host"].startswith(offset)
    assert (
        ("1024 weeks" in said["Offset from this host"])
        == said["Time sent"].startswith("2004-09-19")
        == (behind.days > 0)
    )


@pytest.mark.parametrize("code", ["irigb", "irigb-without-year", "wwvb"])
@pytest.mark.parametrize(
    ("weeks", "verdict"), [(1024, "warn"), (2048, "warn"), (-1024, "warn"), (1023, None), (0, None)]
)
def test_a_live_clock_that_is_whole_gps_eras_out_draws_a_warning(code, weeks, verdict):
    host = datetime(2045, 3, 5, 12, tzinfo=START.tzinfo)
    if code == "wwvb":
        sent = [am for am, _ in Broadcast().minutes(host - timedelta(weeks=weeks), 4)]
    else:
        conventions = Conventions(control=code == "irigb", year=code == "irigb")
        sent = Clock(conventions=conventions).symbols(host - timedelta(weeks=weeks), 4)
    received = [Received(each, "", n > 0, arrived=host) for n, each in enumerate(sent)]
    code = code.partition("-")[0]
    assert outcomes(audit_of(code, received, Claims())).get(f"{code}.time.week-rollover") == verdict
