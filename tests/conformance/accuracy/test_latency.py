"""Latency on a scripted clock, with a scripted load on the host."""

import contextlib
import struct
from types import SimpleNamespace

import pytest

from gridproof.accuracy.claims import Claims
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.signal_bench import Pace, Setting, SignalBench, Unavailable
from gridproof.core import host_load
from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.arrivals import time_arrivals
from gridproof.formats.c37118.pmu.setbacks import Setbacks
from gridproof_reference.phasor import classes

RATE = 50
"""At which class P allows 40 ms."""


class Scene(SignalBench):
    """The bench, the PMU, its link and the host in one. `stalls` and `crowded` are spans of seconds."""

    real_time, timeout_s = True, 3

    def __init__(self, latency_of, stalls=(), crowded=(), look_s=0.001):
        super().__init__([Setting(50, RATE)], 0, Pace())
        self.latency_of, self.stalls, self.crowded, self.look_s = latency_of, stalls, crowded, look_s
        self.link = self.clock = self
        self.time, self.idle_s, self.sent, self.arrived = 0.0, 0.0, 0, []
        self.evidence = Evidence()
        self.setbacks = Setbacks(lambda: self.evidence)

    def latencies(self, setting, frames, limit_s):
        return time_arrivals(self, frames, limit_s, 0)

    def observe(self, *given):
        raise Unavailable("it has no source")

    def now(self):
        return self.time

    def wait(self, seconds, listen):
        later = next((end for start, end in self.stalls if start <= self.time < end), self.time + self.look_s)
        if not any(start <= self.time < end for start, end in self.crowded):
            self.idle_s += 2 * (later - self.time)
        self.time = later

    def pump(self, timeout_s):
        before = self.sent
        while self.sent / RATE + self.latency_of(self.sent) <= self.time:
            self.arrived.append(struct.pack(">I", self.sent))
            self.sent += 1
        return self.sent > before

    def stamp_of(self, frame):
        soc, number = divmod(int.from_bytes(frame), RATE)
        return soc, number / RATE

    def recording(self):
        return contextlib.nullcontext(self.arrived)

    def read_frames(self, seconds):
        pass

    def drain(self):
        pass


@pytest.fixture
def judged(monkeypatch):
    def judge(*given, told=True, **named):
        scene = Scene(*given, **named)
        monkeypatch.setattr(host_load, "cpu_times", lambda: host_load.CpuTimes(scene.idle_s, 0) if told else None)
        accuracy = Accuracy(Claims.model_validate({"class": "P"}), lambda: scene, lambda: scene.evidence)
        try:
            accuracy.require(classes.LATENCY)
        except Concluded as ended:
            return SimpleNamespace(verdict=ended.verdict, summary=ended.summary, evidence=scene.evidence)
        return SimpleNamespace(verdict="pass", summary=scene.evidence.summary, evidence=scene.evidence)

    return judge


def frame_500_takes(latency_s):
    return lambda number: latency_s if number == 500 else 0.025


@pytest.mark.parametrize("latency_s", [0.043, 0.146, 2])
def test_one_late_frame_on_a_quiet_host_fails_and_is_shown(judged, latency_s):
    result = judged(frame_500_takes(latency_s), crowded=[(3, 6)])
    assert result.verdict == "fail"
    assert [each.hex for each in result.evidence.exchanges()] == ["000001f4"]


def test_coarse_timers_are_not_taken_for_load(judged):
    assert judged(frame_500_takes(0.146), told=False, look_s=0.0156).verdict == "fail"


@pytest.mark.parametrize("load", [{"crowded": [(10, 10.14)]}, {"stalls": [(10.01, 10.14)], "told": False}])
def test_frames_that_a_busy_host_may_have_held_up_decide_nothing(judged, load):
    result = judged(frame_500_takes(0.146), **load)
    assert (result.verdict, "this host was so busy" in result.summary) == ("not-measured", True)


def test_nor_do_those_that_queue_behind_them(judged):
    def catching_up(number):
        return max(0.025, 0.5 - 0.005 * (number - 500)) if number >= 500 else 0.025

    assert judged(catching_up, crowded=[(10, 10.5)]).verdict == "not-measured"


@pytest.mark.parametrize(("latency_s", "verdict"), [(0.035, "pass"), (0.045, "fail")])
def test_a_steady_latency_is_judged_however_busy_the_host(judged, latency_s, verdict):
    assert judged(lambda _: latency_s, crowded=[(0, 100)]).verdict == verdict


def test_frames_that_were_not_seen_to_arrive_are_counted(judged):
    result = judged(lambda _: 0.025, stalls=[(2, 2.2)])
    assert (result.verdict, "left out of the count for latency" in result.evidence.details[0]) == ("pass", True)
