"""4.4 and 6.3.1: STAT through a loss of sync, a trigger and a change of configuration."""

from __future__ import annotations

from gridproof import check, fail, not_measured, warn
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import rule_check
from gridproof.core.verdicts import fail_or_warn
from gridproof.formats.c37118.pmu.scenarios import (
    RESYNC_WAIT_S,
    SLACK_S,
    SYNC_FLAG_LIMIT_S,
    ConfigChange,
    Sample,
    Scenarios,
)
from gridproof_reference.c37118 import Stat, TimeQuality, rules
from gridproof_reference.c37118.config_rules import content, revision
from gridproof_reference.c37118.layout import data_frame_size

SYNC = "C37.118-2005 4.4, 6.3.1"
_FIRST_UNLOCKED_STEP_S = 10
_CHANGE_FLAG_S = 60
_CHANGE_FLAG_SLACK_S = 5


def since_flagged(scenarios: Scenarios, evidence: Evidence) -> list[Sample]:
    """The frames from the one that first set bit 13 until sync was restored."""
    samples = scenarios.sync_loss().unlocked
    first = next((index for index, each in enumerate(samples) if each.stat & Stat.SYNC_LOST), None)
    if first is None:
        not_measured("the device never flagged the loss of sync", blocked_by=["c37118.sync.loss-flagged"])
    evidence.show("the first frame with bit 13 set", samples[first].frame)
    return samples[first:]


def real_change(scenarios: Scenarios) -> ConfigChange:
    change = scenarios.config_change()
    if content(change.before) == content(change.after):
        not_measured("CFG-2 was the same after change_configuration as before it")
    return change


@check("c37118.sync.loss-flagged", clause=SYNC, stage=Stage.SCENARIO)
def test_loss_of_sync_is_flagged(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 13 is set within a minute of losing the time source."""
    samples = scenarios.sync_loss().unlocked
    flagged = next((each for each in samples if each.stat & Stat.SYNC_LOST), None)
    last = flagged or samples[-1]
    delay_s = last.seconds_after(samples[0])
    evidence.show(f"the frame {delay_s:.1f} s after the loss", last.frame)
    if delay_s > SYNC_FLAG_LIMIT_S + SLACK_S + scenarios.control.pmu.period_s:
        fail(f"bit 13 was {'first set' if flagged else 'still clear'} {delay_s:.0f} s after the loss")
    if flagged is None:
        not_measured("the stamps did not cover a minute after the loss")
    evidence.observed(f"bit 13 was set {delay_s:.1f} s after the loss")


@check("c37118.sync.flag-held", clause=SYNC, stage=Stage.SCENARIO)
def test_the_flag_stays_until_sync_returns(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 13 stays set until the device is synchronised again."""
    samples = since_flagged(scenarios, evidence)
    for each in samples:
        if not each.stat & Stat.SYNC_LOST:
            evidence.show("a later frame with bit 13 clear", each.frame)
            fail(f"bit 13 fell after {each.seconds_after(samples[0]):.1f} s, with the time source still gone")
    evidence.observed(f"bit 13 stayed set for the {samples[-1].seconds_after(samples[0]):.0f} s watched")


@check("c37118.sync.unlocked-time-counts", clause="C37.118-2005 6.3.1, Table 8", stage=Stage.SCENARIO)
def test_unlocked_time_is_counted(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bits 5-4 are 01 from 10 s to 100 s after the loss of sync."""
    samples = since_flagged(scenarios, evidence)
    last = samples[-1]
    flagged_s, code = last.seconds_after(samples[0]), (last.stat & Stat.UNLOCKED_TIME) >> 4
    evidence.show(f"the frame {flagged_s:.0f} s later", last.frame)
    if flagged_s < _FIRST_UNLOCKED_STEP_S + SLACK_S:
        not_measured("the stamps did not cover 10 s out of sync")
    if code != 1:
        # A slow control.command may have taken the source away long before it returned.
        fail_or_warn(f"bits 5-4 are {code:02b}, {flagged_s:.0f} s after bit 13 was set", certain=code == 0)
    evidence.observed(f"bits 5-4 are 01, {flagged_s:.0f} s after bit 13 was set")


@check("c37118.sync.time-quality-on-loss", clause="C37.118-2005 6.2.2, Table 6", stage=Stage.SCENARIO)
def test_time_quality_leaves_locked(scenarios: Scenarios, evidence: Evidence) -> None:
    """The time quality code is not 0, which means locked, while the time source is gone."""
    last = since_flagged(scenarios, evidence)[-1]
    evidence.show("the last frame out of sync", last.frame)
    if not (code := last.quality & TimeQuality.CODE):
        warn("the code stayed 0 with bit 13 set; it may be copied from a clock that is itself still locked")
    evidence.observed(f"the code rose to {code:X}")


@check("c37118.sync.recovers", clause="C37.118-2005 4.4, 6.2.2", stage=Stage.SCENARIO)
def test_the_flags_clear_when_sync_returns(scenarios: Scenarios, evidence: Evidence) -> None:
    """Bit 13 and the time quality code clear once the clock locks again, for which no time is set."""
    since_flagged(scenarios, evidence)
    samples = scenarios.sync_loss().restored
    last = samples[-1]
    evidence.show("the last frame after the source returned", last.frame)
    if last.stat & Stat.SYNC_LOST or last.quality & TimeQuality.CODE:
        warn(f"still out of sync {RESYNC_WAIT_S} s after the time source returned")
    evidence.observed(f"both were clear {last.seconds_after(samples[0]):.1f} s after the source returned")


@check("c37118.stat.trigger-flagged", clause="C37.118-2005 6.3.1", stage=Stage.SCENARIO)
def test_a_trigger_is_flagged(scenarios: Scenarios, evidence: Evidence) -> None:
    """A PMU that has triggers sets STAT bit 11 when one picks up."""
    flagged = [each for each in scenarios.trigger() if each.stat & Stat.TRIGGER]
    if not flagged:
        fail("bit 11 stayed clear for 4 s after the trigger")
    evidence.show("the first frame with bit 11 set", flagged[0].frame)
    evidence.observed(f"bit 11 was set in {len(flagged)} frames")


@check("c37118.config.change-flagged", clause="C37.118-2005 6.3.1", stage=Stage.SCENARIO)
def test_a_change_is_flagged_for_a_minute(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 10 is set for a minute: the one after a change in 2005, and the one before it in 2011."""
    change, edition = real_change(scenarios), scenarios.control.pmu.edition
    samples = change.samples
    flagged = [index for index, each in enumerate(samples) if each.stat & Stat.CONFIG_CHANGE]
    if not flagged:
        fail("the configuration changed, but bit 10 was never set")
    rose, fell = samples[flagged[0]], samples[min(flagged[-1] + 1, len(samples) - 1)]
    evidence.show("the first frame with bit 10 set", rose.frame)
    evidence.show("the frame that ends the watch", fell.frame)
    # The bit may have been set through any break in the stream, such as a restart, on either side.
    least_s, most_s = samples[flagged[-1]].seconds_after(rose), fell.seconds_after(samples[max(flagged[0] - 1, 0)])
    if least_s > _CHANGE_FLAG_S + _CHANGE_FLAG_SLACK_S or most_s < _CHANGE_FLAG_S - _CHANGE_FLAG_SLACK_S:
        fail(f"bit 10 was set for {least_s:.0f} s{' and more' if fell.stat & Stat.CONFIG_CHANGE else ''}")
    old_size, new_size = data_frame_size(change.before), data_frame_size(change.after)
    if old_size != new_size and len(rose.frame) != (new_size if edition == 2005 else old_size):
        reading = "after the change, as in 2005" if edition == 2011 else "before the change, as in 2011"
        fail(f"bit 10 marks the minute {reading}, but the edition claimed is {edition}")
    evidence.observed(f"bit 10 was set for {fell.seconds_after(rose):.0f} s")


@check("c37118.config.change-counted", clause="C37.118-2005 6.4, Table 10", stage=Stage.SCENARIO)
def test_a_change_is_counted(scenarios: Scenarios, evidence: Evidence) -> None:
    """CFGCNT goes up with each change of configuration."""
    change = real_change(scenarios)
    before, after = revision(change.before), revision(change.after)
    went = f"CFGCNT went from {', '.join(map(str, before))} to {', '.join(map(str, after))}"
    if len(before) == len(after) and not any(
        0 < (new - old) % 0x10000 < 0x8000 for old, new in zip(before, after, strict=True)
    ):
        fail(went)
    evidence.observed(went)


test_stat_reserved_bits = rule_check(rules.STAT_RESERVED)
test_stat_trigger_reason = rule_check(rules.TRIGGER_REASON)
test_stat_trigger_held = rule_check(rules.TRIGGER_HELD)
test_stat_no_error_flags = rule_check(rules.STAT_HEALTHY)
test_stat_sorted_by_time = rule_check(rules.STAT_SORTING)
test_stat_sync_follows_time_quality = rule_check(rules.SYNC_FOLLOWS_QUALITY)
test_stat_sync_follows_unlocked_time = rule_check(rules.SYNC_FOLLOWS_UNLOCKED)
test_stat_sync_follows_time_error = rule_check(rules.SYNC_FOLLOWS_ERROR)
