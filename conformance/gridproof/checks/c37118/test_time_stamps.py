"""4.3 and 5.1: when reports are made."""

from __future__ import annotations

import numpy as np

from gridproof import check, fail, not_measured, warn
from gridproof.accuracy.signal_bench import Setting, list_settings
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.numbers import duration
from gridproof.core.record import Symptom
from gridproof.core.rule_checks import rule_check
from gridproof.core.verdicts import fail_or_warn
from gridproof.formats.c37118.capture.clock import CapturedClock
from gridproof.formats.c37118.pmu.scenarios import Scenarios
from gridproof.formats.c37118.pmu.timekeeping import Timekeeping, likely_cause
from gridproof.targets.actuators import Unsupported
from gridproof_reference.c37118 import FrameType, Stat, TimeQuality, rules
from gridproof_reference.c37118.dissector import FRACTION
from gridproof_reference.c37118.fields import REQUIRED_RATES

# Beyond the host's declared uncertainty, for a reply whose stamp is taken a little before it is sent.
_MARGIN_S = 0.1
_UNDECLARED_MARGIN_S = 1
_USUAL_LATENCY_S = 1
_BEYOND_ANY_LATENCY_S = 60
_UNDECLARED = "the host's clock may be the wrong one; declare source.host_clock_uncertainty_s to have this judged"
_SHORTEST_WATCH_S = 4
_WATCHES = (1, 2, 4, 8)
_MOST_DRIFT = 0.005
# Frames that wait for a link's own timer age by up to a period, and then are young again.
_LEAST_GAIN_S = 0.05
_LONGEST_BEAT_S = 0.1
_FINEST_S = 0.001


def _span(seconds: float) -> str:
    return duration(round(seconds, 3)) if abs(seconds) >= _FINEST_S else "under 1 ms"


def in_words(offset_s: float) -> str:
    if abs(offset_s) < _FINEST_S:
        return "within 1 ms of this host's UTC"
    words = f"{_span(abs(offset_s))} {'ahead of' if offset_s > 0 else 'behind'} this host's UTC"
    return f"{words}, which fits {cause}" if (cause := likely_cause(offset_s)) else words


@check("c37118.time.soc-is-utc", clause="C37.118-2005 4.3")
def test_soc_counts_utc_seconds_from_1970(clock_offset: Timekeeping | CapturedClock, evidence: Evidence) -> None:
    """SOC is UTC, in seconds from 1970. A difference fails where the host's clock is declared good, and else warns."""
    if isinstance(clock_offset, CapturedClock):
        clock_offset.require_utc(evidence)
    else:
        compare_with_host(clock_offset, evidence)


def compare_with_host(timekeeping: Timekeeping, evidence: Evidence) -> None:
    pmu, uncertainty_s = timekeeping.pmu, timekeeping.host_uncertainty_s
    margin_s = _UNDECLARED_MARGIN_S if uncertainty_s is None else uncertainty_s + _MARGIN_S
    replies = timekeeping.reply_offset()
    _, age_s, frame = timekeeping.youngest_frame()
    stats = [int(block.stat[0]) for block in pmu.measurements([frame]).pmus]
    evidence.show(f"the youngest data frame, {_span(age_s)} old", frame, field="SOC")
    seen = f"its data arrives stamped {in_words(-age_s)}, latency included"
    wrong = age_s < -margin_s or age_s > margin_s + _BEYOND_ANY_LATENCY_S
    doubt = ""
    if replies:
        evidence.show("a reply", replies.frame, field="SOC")
        middle_s, half_s = (replies.most_s + replies.least_s) / 2, (replies.most_s - replies.least_s) / 2
        seen = f"its replies are stamped {in_words(middle_s)} (give or take {_span(max(half_s, _FINEST_S))}); {seen}"
        if replies.least_s > margin_s or replies.most_s < -margin_s:
            # Data that is younger than a clock so far behind allows must have another.
            wrong = wrong or replies.least_s > margin_s or age_s > margin_s
            doubt = "the replies may be stamped by another clock than the data"
        elif age_s > margin_s + _USUAL_LATENCY_S and likely_cause(-age_s):
            doubt = "the data may be stamped by another clock than the replies"
    elif age_s > margin_s + 2 * min(pmu.period_s, _USUAL_LATENCY_S) + _USUAL_LATENCY_S / 2:
        doubt = "with no stamped replies, latency cannot be told from a clock that is behind"
    timekeeping.conclusions["Clock"] = seen
    if frame[10] & TimeQuality.CODE >= 0xB:
        not_measured(f"the device says that its clock is not set; {seen}", needed=False)
    if wrong and (frame[10] & TimeQuality.CODE or all(stat & Stat.SYNC_LOST for stat in stats)):
        warn(seen, ["the device says that it is out of sync"])
    if wrong:
        # Latency moves the age by less than a second, which is no change of the clock.
        symptom = Symptom(name=f"{'behind' if age_s > 0 else 'ahead'}, in s", size=abs(age_s) + _USUAL_LATENCY_S)
        fail_or_warn(
            f"{seen}; {duration(margin_s)} is allowed",
            [_UNDECLARED] if uncertainty_s is None else [],
            certain=uncertainty_s is not None,
            symptoms=[symptom],
        )
    if doubt:
        warn(seen, [doubt])
    evidence.observed(seen)


@check("c37118.time.keeps-real-time", clause="C37.118-2005 4.3, 5.1")
def test_stamps_keep_pace_with_real_time(timekeeping: Timekeeping, evidence: Evidence) -> None:
    """The time stamps advance by a second in each second of real time, however late the frames are delivered."""
    period_s = timekeeping.pmu.period_s
    earlier_rate = 0.0
    for factor in _WATCHES:
        drift = timekeeping.drift(factor * max(_SHORTEST_WATCH_S, 5 * period_s))
        if drift is None:
            continue
        seen = f"the stamps ran at {1 + drift.rate:.2%} of real time over {drift.span_s:.1f} s"
        if abs(drift.rate) < _MOST_DRIFT:
            evidence.observed(seen)
            return
        plain = abs(drift.gained_s) > _LEAST_GAIN_S + min(period_s, _LONGEST_BEAT_S)
        if drift.is_steady and plain and 0.5 < earlier_rate / drift.rate < 2:
            timekeeping.conclusions["Pace of its clock"] = seen
            for each in (drift.youngest[0], drift.youngest[-1]):
                evidence.show(f"the youngest frame of its span, {_span(each.age_s)} old", each.frame, field="SOC")
            fail(
                f"{seen}; they may be out by {_MOST_DRIFT:.1%}",
                ["a link too slow for the stream would also make it fall behind"] if drift.rate < 0 else [],
                symptoms=[Symptom(name=f"{'slow' if drift.rate < 0 else 'fast'}, in %", size=100 * abs(drift.rate))],
            )
        earlier_rate = drift.rate
        evidence.details.append(f"watched again, since {seen}")
    not_measured("the frames were delivered too unevenly to compare their stamps with real time")


@check("c37118.time.required-rates", clause="C37.118-2005 5.1.1, Table 1", stage=Stage.SCENARIO)
def test_every_required_rate_can_be_selected(scenarios: Scenarios, evidence: Evidence) -> None:
    """The device can be set to each required reporting rate, and then reports at it."""
    control, pmu = scenarios.control, scenarios.control.pmu
    wrong: dict[Setting, str] = {}
    untried = []
    with control.restoring_setting() as original:
        nominals = scenarios.nominals_hz or [original.nominal_hz or 60]
        settings = [Setting(hz, rate) for hz in nominals for rate in REQUIRED_RATES[pmu.edition][hz]]
        for setting in settings:
            evidence.progress(str(setting))
            try:
                if not control.set_to(setting):
                    if not wrong:
                        pmu.show_reply(FrameType.CFG2, f"CFG-2 after it was asked for {setting}", "DATA_RATE")
                    wrong[setting] = f"asked for {setting}, the device did not change to it"
                    continue
            except Unsupported as why:
                untried.append(str(why))
                continue
            frames = pmu.read_frames(2)
            values = pmu.measurements(frames)
            step_s = np.median(np.diff(values.seconds_since(values.soc[0])))
            if not abs(step_s * setting.rate - 1) < 0.1:
                for frame in [] if wrong else frames[-2:]:
                    evidence.show(f"one of two frames in a row, at {setting}", frame, field=FRACTION)
                apart = f"{duration(float(step_s))} apart, not {duration(1 / setting.rate)}"
                wrong[setting] = f"set to {setting}, its stamps are {apart}"
    if wrong:
        first, *others = wrong.values()
        fail(first, others, symptoms=[f"{each.rate} frames/s at {each.nominal_hz} Hz" for each in wrong])
    if untried:
        not_measured(untried[0], needed=False)
    evidence.observed(f"reported at {list_settings(settings)}")


test_time_on_grid = rule_check(rules.ON_GRID)
test_time_frame_zero_on_second = rule_check(rules.FRAME_ZERO)
test_time_no_gaps = rule_check(rules.NO_GAPS)
test_time_no_repeats = rule_check(rules.NO_REPEATS)
test_time_rate_as_declared = rule_check(rules.RATE_AS_DECLARED)
