"""4.3 and 5.1: when reports are made."""

from __future__ import annotations

import numpy as np

from gridproof import check, fail, not_measured, warn
from gridproof.accuracy.signal_bench import Setting, list_settings
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import rule_check
from gridproof.formats.c37118.pmu.scenarios import Scenarios
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof.targets.actuators import Unsupported
from gridproof_reference.c37118 import TimeQuality, rules
from gridproof_reference.c37118.fields import REQUIRED_RATES

# Well under the 18 s and 37 s by which GPS time and TAI lead UTC, and well over any latency.
_CLOCKS_AGREE_S = 10


@check("c37118.time.soc-is-utc", clause="C37.118-2005 4.3")
def test_soc_counts_utc_seconds_from_1970(pmu: Pmu, evidence: Evidence) -> None:
    """SOC is UTC, in seconds from 1970. The host's clock is not trusted, so a difference is a warning."""
    before = pmu.link.clock.now()
    frame = pmu.read_frames(0.5)[-1]
    soc, after = pmu.stamp_of(frame)[0], pmu.link.clock.now()
    if frame[10] & TimeQuality.CODE >= 0xB:
        not_measured("the device says that its clock is not set", needed=False)
    if not before - _CLOCKS_AGREE_S <= soc <= after + _CLOCKS_AGREE_S:
        warn(f"SOC is {soc - after:+.0f} s from this host's UTC: local time, GPS time or TAI, or the host is wrong")
    evidence.observed(f"SOC is within {_CLOCKS_AGREE_S} s of this host's UTC")


@check("c37118.time.required-rates", clause="C37.118-2005 5.1.1, Table 1", stage=Stage.SCENARIO)
def test_every_required_rate_can_be_selected(scenarios: Scenarios, evidence: Evidence) -> None:
    """The device can be set to each required reporting rate, and then reports at it."""
    control, pmu = scenarios.control, scenarios.control.pmu
    wrong, untried = [], []
    with control.restoring_setting() as original:
        nominals = scenarios.nominals_hz or [original.nominal_hz or 60]
        settings = [Setting(hz, rate) for hz in nominals for rate in REQUIRED_RATES[pmu.edition][hz]]
        for setting in settings:
            evidence.progress(str(setting))
            try:
                if not control.set_to(setting):
                    wrong.append(f"asked for {setting}, the device did not change to it")
                    continue
            except Unsupported as why:
                untried.append(str(why))
                continue
            values = pmu.collect(2)
            step_s = np.median(np.diff(values.seconds_since(values.soc[0])))
            if not abs(step_s * setting.rate - 1) < 0.1:
                wrong.append(f"set to {setting}, its stamps are {step_s:.4g} s apart")
    if wrong:
        fail(wrong[0], wrong[1:])
    if untried:
        not_measured(untried[0], needed=False)
    evidence.observed(f"reported at {list_settings(settings)}")


test_time_on_grid = rule_check(rules.ON_GRID)
test_time_frame_zero_on_second = rule_check(rules.FRAME_ZERO)
test_time_no_gaps = rule_check(rules.NO_GAPS)
test_time_no_repeats = rule_check(rules.NO_REPEATS)
test_time_rate_as_declared = rule_check(rules.RATE_AS_DECLARED)
