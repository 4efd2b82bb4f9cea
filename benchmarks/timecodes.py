"""Generating a year of WWVB against PyPI `wwvb`, demodulating at 48 kHz, and the memory that a long span takes."""

import sys
import tempfile
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import wwvb
from measuring import best_of, run_measured

from gridproof.formats.timecodes.generator.verdicts import audit_of
from gridproof.formats.timecodes.profile import Claims
from gridproof.formats.timecodes.recordings.reading import read_recording
from gridproof.formats.timecodes.recordings.writing import write_waveform
from gridproof_reference.irigb import Clock
from gridproof_reference.waveforms.modulation import FORMS, Signal
from gridproof_reference.wwvb import Broadcast

START = datetime(2016, 1, 1, tzinfo=UTC)
YEAR = 366 * 1440
PEER_STRIDE = 31
"""The peer gets every 31st minute of the year, which falls on all times of the day alike."""
SPAN_S = 600
GRIDPROOF = [sys.executable, "-m", "gridproof"]


def ours():
    assert sum(len(am) + len(pm) for am, pm in Broadcast().minutes(START, YEAR)) == 2 * (60 * YEAR + 1)


def theirs():
    for minute in range(0, YEAR, PEER_STRIDE):
        wwvb.WWVBMinuteIERS.from_datetime(START + timedelta(minutes=minute)).as_timecode()


def judge(path, code, count):
    audit = audit_of(code, read_recording(path, code), Claims())
    assert (audit.frames, audit.ledger.broken_rules()) == (count, {})


def main():
    rate, peer_rate = YEAR / best_of(3, ours), YEAR / PEER_STRIDE / best_of(3, theirs)
    print(
        f"a year of AM and PM: {rate:,.0f} minutes/s, {rate / peer_rate:.0f} times wwvb's {peer_rate:,.0f}", flush=True
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.wav")
        for form in ("envelope", "baseband", "level", "am", "manchester"):
            code = FORMS[form].code
            minutes, seconds = Broadcast().minutes(START, SPAN_S // 60), Clock().symbols(START, SPAN_S)
            frames = list(minutes) if code == "wwvb" else [(each, None) for each in seconds]
            write_waveform(path, frames, len(frames), Signal(form, 48_000))
            speed = SPAN_S / best_of(3, partial(judge, path, code, len(frames)))
            print(f"demodulating and judging {code} {form} at 48 kHz: {speed:.0f} times real time", flush=True)
        for span, minutes in (("a minute", 1), ("a day", 1440)):
            _, writing_mb = run_measured(
                [*GRIDPROOF, "generate", "wwvb", path, "--minutes", minutes, "--form", "baseband"]
            )
            _, checking_mb = run_measured([*GRIDPROOF, "check", path, "--out", folder])
            print(f"{span} of baseband: {writing_mb:.0f} MB to generate, {checking_mb:.0f} MB to check", flush=True)


if __name__ == "__main__":
    main()
