"""Reading symbol text, WAV files and off-air logs. WWVB's minutes come from the independent `wwvb` package."""

import re
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import wwvb
from scipy.io import wavfile

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.recordings.reading import SymbolParser, read_recording, recognises
from gridproof.formats.timecodes.recordings.wav import write_wav
from gridproof.formats.timecodes.recordings.writing import write_symbols, write_waveform
from gridproof_reference.waveforms.modulation import FORMS, Signal, modulate
from support.shared_data import shared_file

# The example of C37.118-2005 F.1.4.4.
IRIGB = "M11100010M110000010M001001000M100100000M100000000M101000000M000010110M000001000M111100001M111001100M"
MINUTE = timedelta(minutes=1)


def times(start, count):
    return [datetime.fromisoformat(start).replace(tzinfo=UTC) + n * MINUTE for n in range(count)]


def minutes(when):
    codes = (wwvb.WWVBMinuteIERS.from_datetime(each).as_timecode() for each in when)
    return [(code.to_am_string("01M"), code.to_pm_string("01")) for code in codes]


LEAP_TIMES = times("2016-12-31 23:58", 3)
LEAP = minutes(LEAP_TIMES)


def wave(frames, signal):
    return np.concatenate(list(modulate(frames, signal)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "recording"


@pytest.fixture
def received(path):
    def read(samples, rate_hz, code):
        wavfile.write(path, rate_hz, samples.astype(np.float32))
        return list(read_recording(path, code))

    return read


@pytest.mark.parametrize(
    ("form", "rate_hz", "ratio"),
    [
        ("envelope", 50, 7),
        ("baseband", 1000, 7),
        ("carrier", 125_000, 7),
        ("level", 1000, None),
        ("level", 44_100, None),
        ("am", 11_025, 10 / 3),
        ("manchester", 48_000, None),
    ],
)
def test_every_form_is_detected_read_and_measured(path, form, rate_hz, ratio):
    code = FORMS[form].code
    sent = [(IRIGB, None)] * 7 if code == "irigb" else LEAP[1:2] if form == "carrier" else LEAP
    write_waveform(path, sent, len(sent), Signal(form, rate_hz, skew_ppm=-200))
    assert recognises(path.read_bytes()[: 1 << 18]) == code
    got = list(read_recording(path, code))
    assert [(each.symbols, each.pm) for each in got] == [(am, None if form == "envelope" else pm) for am, pm in sent]
    for each in got:
        widths = [{"0": 0.2, "1": 0.5, "M": 0.8}[s] / (1 if code == "wwvb" else 100) for s in each.symbols]
        assert each.pulses.widths_s == pytest.approx(widths, abs=each.pulses.resolution_s)
        assert each.pulses.amplitude_ratio == (ratio and pytest.approx(ratio, rel=0.02))


@pytest.mark.parametrize("form", ["level", "am", "manchester"])
def test_irigb_is_found_mid_frame_inverted_and_in_noise(received, form):
    samples = wave([(IRIGB, None)] * 8, Signal(form, 16_000, noise=0.25, skew_ppm=500, jitter_s=5e-5))
    got = received(0.1 - samples[5003:], 16_000, "irigb")
    assert [(each.symbols, each.follows) for each in got] == [(IRIGB, False)] + [(IRIGB, True)] * 6
    assert float(got[0].place.removesuffix(" s")) == pytest.approx(1 / 1.0005 - 5003 / 16_000, abs=0.001)


@pytest.mark.parametrize("turn", [1, -1, 1j])
def test_phase_bits_survive_a_carrier_offset_and_a_start_in_a_six_minute_symbol(received, turn):
    when = times("2024-04-27 15:41", 12)
    signal = wave(minutes(when), Signal("baseband", 200, noise=0.2))[4321:] @ [1, 1j]
    signal *= turn * np.exp(2j * np.pi * 3.7 / 200 * np.arange(len(signal)))
    got = received(np.column_stack((signal.real, signal.imag)), 200, "wwvb")
    assert [(each.symbols, each.pm) for each in got] == minutes(when)[1:]
    assert [(each.utc, each.noisy) for each in got] == [(each, True) for each in when[1:]]


def test_a_faulty_shape_is_measured_and_not_taken_for_noise(received):
    signal = Signal("envelope", 1000, widths={"0": 0.26, "1": 0.5, "M": 0.72}, amplitude_ratio=3)
    first = received(wave(LEAP, signal), 1000, "wwvb")[0]
    assert (first.symbols, first.noisy) == (LEAP[0][0], False)
    assert first.pulses.widths_s[:3] == pytest.approx([0.72, 0.5, 0.26], abs=0.003)
    assert first.pulses.amplitude_ratio == pytest.approx(3)


@pytest.mark.parametrize("noise", [0.4, 1.0, 2.0])
@pytest.mark.parametrize(("at", "jump"), [(1, -60), (14, 1), (20, 1440)])
def test_noise_and_a_jump_in_the_time_give_no_wrong_minute(received, noise, at, jump):
    when = [each + MINUTE * jump * (n >= at) for n, each in enumerate(times("2021-12-31 23:45", 30))]
    got = received(wave(minutes(when), Signal("envelope", 50, noise=noise)), 50, "wwvb")
    timed = [each for each in got if each.utc]
    assert [each.utc for each in timed] == [when[round(float(each.place[:-2]) / 60)] for each in timed]
    assert len(timed) >= 12 or noise > 0.4


def test_noise_alone_and_silence_give_no_time(received, path):
    assert not any(each.utc for each in received(np.random.default_rng(0).normal(size=90_000), 50, "wwvb"))
    assert recognises(path.read_bytes()) is None
    assert received(np.zeros(16_000), 8000, "irigb") == received(np.zeros((9000, 2)), 50, "wwvb") == []


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("2021-11-06-23-dst-eve", 45),
        ("2021-12-31-23-year-end", 58),
        ("2022-03-01-09-clean", 58),
        ("2022-03-13-00-dst-starts-shifted", 58),
    ],
)
def test_off_air_hours_are_decoded_without_their_labels(path, name, least):
    text = shared_file(f"wwvb/{name}.txt").read_text(encoding="utf-8")
    start = datetime.fromisoformat(text[:19]).replace(tzinfo=UTC) - timedelta(seconds=37)  # The labels are in TAI.
    path.write_text(re.sub(r"(?m)^.{19}", "1999-01-01 00:00:00", text), encoding="utf-8")
    assert recognises(path.read_bytes()) == "wwvb"
    timed = [each for each in read_recording(path, "wwvb") if each.utc]
    assert len(timed) >= least
    assert all(abs((each.utc - start).total_seconds() - float(each.place[:-2])) < 1 for each in timed)


@pytest.mark.parametrize(("kind", "scale", "zero"), [("u1", 100, 128), ("i2", 3e4, 0), ("i4", 2e9, 0), ("f8", 1, 0)])
def test_sample_formats_and_a_signal_in_the_second_channel(path, kind, scale, zero):
    samples = wave([(IRIGB, None)] * 2, Signal("am", 8000)) * [0, scale] + zero
    wavfile.write(path, 8000, samples.astype(kind))
    assert [each.symbols for each in read_recording(path, "irigb")] == [IRIGB] * 2


def test_24_bit_extensible_wav(path):
    data = (wave([(IRIGB, None)], Signal("am", 8000)) * 2e9).astype("<i4").view("u1")[:, 1:].tobytes()
    layout = struct.pack("<IHHIIHHHHIH14x", 40, 0xFFFE, 1, 8000, 24_000, 3, 24, 22, 24, 4, 1)
    path.write_bytes(b"RIFF\0\0\0\0WAVEodd \1\0\0\0x\0fmt " + layout + b"data\xff\xff\xff\xff" + data)
    assert [each.symbols for each in read_recording(path, "irigb")] == [IRIGB]


def test_a_span_too_long_for_wav_is_written_as_rf64(path):
    with path.open("wb") as file:
        write_wav(file, modulate([(IRIGB, None)], Signal("am", 8000)), 8000, 1, most_samples=1 << 31)
    rate_hz, samples = wavfile.read(path)
    assert (path.read_bytes()[:4], rate_hz, len(samples), samples.max()) == (b"RF64", 8000, 8000, 32767)
    assert [each.symbols for each in read_recording(path, "irigb")] == [IRIGB]


def test_a_truncated_wav_gives_its_whole_frames_or_an_error(path):
    write_waveform(path, [(IRIGB, None)] * 3, 3, Signal("am", 8000))
    whole = path.read_bytes()
    for size, count in ((46, 0), (200, 0), (400, 0), (40_001, 2)):
        path.write_bytes(whole[:size])
        assert len(list(read_recording(path, "irigb"))) == count
    for size in range(4, 46):
        path.write_bytes(whole[:size])
        with pytest.raises(UsageError, match=r"recording: offset \d+"):
            list(read_recording(path, "irigb"))


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n")])
def test_symbol_text(path, encoding, ending):
    write_symbols(path, "wwvb", LEAP)
    path.write_bytes(path.read_text().replace("\n", f" # é{ending}").encode(encoding))
    assert recognises(path.read_bytes()) == "wwvb"
    got = list(read_recording(path, "wwvb"))
    assert [(each.symbols, each.pm) for each in got] == LEAP
    assert [(each.place, each.utc) for each in got] == list(
        zip(["line 2", "line 4", "line 6"], LEAP_TIMES, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("M01\nM0x", "line 2: 'X' is no symbol"),
        ("PM 0101", "line 1: a PM line should come after"),
        ("AM M0\nPM 011", "line 2: 3 PM bits for 2"),
        ("# gridproof symbols 2 wwvb", "version 2"),
        ("# gridproof symbols 1 irigb", "holds irigb, not wwvb"),
    ],
)
def test_bad_symbol_text(path, text, message):
    path.write_text(text)
    with pytest.raises(UsageError, match=message):
        list(read_recording(path, "wwvb"))


def cut(code, text):
    parser = SymbolParser(code)
    return [each for character in text for each in parser.feed(character)] + parser.finish()


def test_live_text_is_cut_a_character_at_a_time():
    got = cut("wwvb", "".join(f"AM {am}\r\nPM {pm}\r\n" for am, pm in LEAP))
    assert [(each.symbols, each.pm) for each in got] == LEAP
    assert [each.symbols for each in cut("irigb", (IRIGB * 3).replace("M", "P")[37:])] == [IRIGB] * 2


@pytest.mark.parametrize("faulty", [IRIGB[:40] + IRIGB[41:], IRIGB + "0", "0" + IRIGB[1:], IRIGB[:4] + "M" + IRIGB[5:]])
def test_a_faulty_frame_is_kept_and_spoils_no_other(faulty):
    sent = [IRIGB, faulty, IRIGB, IRIGB]
    assert [each.symbols for each in cut("irigb", "".join(sent))] == sent


@pytest.mark.parametrize("faulty", [IRIGB[:40] + IRIGB[41:], "0" + IRIGB[1:]])
def test_a_faulty_frame_at_either_end_is_kept(faulty):
    for sent in ([faulty, IRIGB, IRIGB], [IRIGB, IRIGB, faulty]):
        assert [each.symbols for each in cut("irigb", "".join(sent))] == sent


def test_a_gap_is_not_taken_for_continuity():
    assert [each.follows for each in cut("irigb", f"{IRIGB * 2}\n---\n{IRIGB}")] == [False, True, False]
