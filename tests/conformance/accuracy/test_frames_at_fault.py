"""An accuracy failure shows the very frame that gave its value, with the field marked."""

import re
import struct

import pytest

from gridproof.accuracy.channels import Channel, observation_of
from gridproof.accuracy.checkpoint import Checkpoint
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.signal_bench import Pace, Setting, SignalBench
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof_reference.c37118 import decode, scale
from gridproof_reference.c37118.dissector import dissect
from gridproof_reference.c37118.layout import DataTable
from gridproof_reference.phasor import classes
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal
from support.cli import gridproof
from support.streaming_pmu import StreamingPmu

PDC = StreamingPmu(pmus=2)
CONFIG = decode(PDC.config())[0]
SETTING, POINT = Setting(60, 30), Point(0, Signal(60, 60))
BLOCK_2 = 14 + 34


class OneBadFrame(SignalBench):
    def __init__(self, offset, value, *, recorded=False):
        super().__init__([SETTING], 0, Pace())
        self.frames = [PDC.data(number) for number in range(31)]
        self.bad = self.frames[17] = self.frames[17][:offset] + struct.pack(">f", value) + self.frames[17][offset + 4 :]
        self.recorded = recorded

    def plan(self, *given):
        return [POINT]

    def observe(self, setting, point, patience=1):
        values = scale(DataTable.from_bytes(b"".join(self.frames), CONFIG))
        channels = [Channel(name=f"V{n}", measures=phase, rated=7200, pmu_idcode=2) for n, phase in enumerate("ABC")]
        return observation_of(values, channels, setting, point, 0, (0, 1), () if self.recorded else self.frames)


def shown(bench):
    evidence = Evidence()
    with pytest.raises(Concluded, match="over the limit"):
        Accuracy(Claims.model_validate({"class": "P"}), lambda: bench, lambda: evidence).require(classes.FREQUENCY)
    (exchange,) = evidence.exchanges(lambda data: dissect(data, CONFIG))
    return exchange


@pytest.mark.parametrize(("offset", "value", "field"), [(BLOCK_2 + 10, 7400, "PHASORS"), (BLOCK_2 + 26, 60.5, "FREQ")])
def test_the_one_bad_frame_is_shown(offset, value, field):
    bench = OneBadFrame(offset, value)
    exchange = shown(bench)
    assert exchange.hex == bench.bad.hex()
    assert [(each.name, each.offset) for each in exchange.fields if each.at_fault] == [(field, offset)]


def test_in_a_recording_its_time_tag_is_given():
    assert "1970-01-01 00:00:00 UTC + 0.566667 s" in shown(OneBadFrame(BLOCK_2 + 2, 7400, recorded=True)).label


def test_saved_points_keep_their_frames(tmp_path):
    seen, path = OneBadFrame(BLOCK_2 + 2, 7400).observe(SETTING, POINT), tmp_path / "saved"
    Checkpoint(path, "pmu", {}, None).observe(SETTING, POINT, 1, lambda: seen)
    again = Checkpoint(path, "pmu", {}, path).observe(SETTING, POINT, 1, pytest.fail)
    assert (again.frames, again.readings[1].offsets) == (seen.frames, seen.readings[1].offsets)


@pytest.mark.slow
def test_an_overshoot_shows_the_frame_at_its_peak(tmp_path):
    target = "emulator://pmu?fault=rings&class=M&nominal=60&rate=30"
    result = gridproof("run", target, "-k", "class.magnitude-step", out=tmp_path).report["results"][0]
    exchange = next(each for each in result["exchanges"] if "worst overshoot for" in each["label"])
    (marked,) = (each["value"] for each in exchange["fields"] if each["at_fault"])
    rated = 134_000 if marked.startswith("V") else 500
    step_percent = 1000 * abs(float(re.search(r"magnitude ([\d.]+)", marked)[1]) / rated - 1)
    worst = next(each["worst"] for each in result["margins"] if each["quantity"] == "overshoot")
    assert step_percent - 100 == pytest.approx(worst, abs=1)  # Its own levels are not quite the true ones.
