"""4.4 and 6.3.1: STAT through a loss of sync, a trigger and a change of configuration."""

from __future__ import annotations

from gridproof import check, fail, not_applicable, not_measured, warn
from gridproof.core.catalogue import Stage
from gridproof.core.evidence import Evidence
from gridproof.core.record import Symptom
from gridproof.core.rule_checks import rule_check
from gridproof.core.verdicts import fail_or_warn
from gridproof.formats.c37118.pmu.scenarios import (
    RESYNC_WAIT_S,
    SLACK_S,
    SYNC_FLAG_LIMIT_S,
    TRIGGER_WAIT_S,
    ConfigChange,
    Sample,
    Scenarios,
)
from gridproof_reference.c37118 import Stat, TimeQuality, encode, rules
from gridproof_reference.c37118.config_rules import content, revision
from gridproof_reference.c37118.dissector import TIME_QUALITY
from gridproof_reference.c37118.layout import data_frame_size

SYNC = "C37.118-2005 4.4, 6.3.1"
_FIRST_UNLOCKED_STEP_S = 10
_CHANGE_FLAG_S = 60
_CHANGE_FLAG_SLACK_S = 5
_CHECK_THE_BENCH = "a control.command that does nothing would look the same, so check that it acts on this device"


def since_flagged(scenarios: Scenarios, evidence: Evidence) -> dict[int, list[Sample]]:
    """For each block that flagged the loss, the frames from the one that first set bit 13 until sync was restored."""
    loss, found = scenarios.sync_loss(), {}
    for block in loss.blocks:
        samples = [each for each in loss.unlocked if block < len(each.stats)]
        first = next((index for index, each in enumerate(samples) if each.stats[block] & Stat.SYNC_LOST), None)
        if first is not None:
            scenarios.show(f"the first frame with bit 13 set{scenarios.of_block(block)}", samples[first], block)
            found[block] = samples[first:]
    if not found:
        not_measured("the device never flagged the loss of sync", blocked_by=["c37118.sync.loss-flagged"])
    for block in sorted(set(range(len(loss.unlocked[0].stats))) - found.keys()):
        evidence.details.append(f"not judged{scenarios.of_block(block)}, whose bit 13 did not rise")
    return found


def real_change(scenarios: Scenarios) -> ConfigChange:
    change = scenarios.config_change()
    if content(change.before) == content(change.after):
        not_measured("CFG-2 was the same after change_configuration as before it")
    return change


@check("c37118.sync.loss-flagged", clause=SYNC, stage=Stage.SCENARIO)
def test_loss_of_sync_is_flagged(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 13 is set within a minute of losing the time source."""
    loss, limit_s = scenarios.sync_loss(), SYNC_FLAG_LIMIT_S + SLACK_S + scenarios.control.pmu.period_s
    first = loss.unlocked[0]
    if not loss.blocks:
        watched_s = loss.unlocked[-1].seconds_after(first)
        evidence.show(f"the frame {watched_s:.1f} s after the loss", loss.unlocked[-1].frame, field="STAT")
        if watched_s > limit_s:
            never = f"bit 13 was still clear {watched_s:.0f} s after the loss; the limit is {SYNC_FLAG_LIMIT_S} s"
            fail(never, [_CHECK_THE_BENCH], symptoms=["never flagged"])
        not_measured("the stamps did not cover a minute after the loss")
    delays_s = {block: each[0].seconds_after(first) for block, each in since_flagged(scenarios, evidence).items()}
    slowest = max(delays_s, key=delays_s.__getitem__)
    delay_s = delays_s[slowest]
    seen = f"bit 13 was first set {delay_s:.1f} s after the loss{scenarios.of_block(slowest)}"
    if delay_s > limit_s:
        fail(f"{seen}; the limit is {SYNC_FLAG_LIMIT_S} s", symptoms=[Symptom(name="delay in s", size=delay_s)])
    if delay_s and delay_s + loss.control_s > limit_s:
        warn(f"{seen}, or up to {loss.control_s:.0f} s more, since control.command took that long")
    evidence.observed(seen)


@check("c37118.sync.flag-held", clause=SYNC, stage=Stage.SCENARIO)
def test_the_flag_stays_until_sync_returns(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 13 stays set until the device is synchronised again."""
    for block, samples in since_flagged(scenarios, evidence).items():
        for each in samples:
            if not each.stats[block] & Stat.SYNC_LOST:
                scenarios.show("a later frame with bit 13 clear", each, block)
                fell = f"bit 13 fell after {each.seconds_after(samples[0]):.1f} s{scenarios.of_block(block)}"
                fail(f"{fell}, with the time source still gone")
        evidence.observed(f"bit 13 stayed set for the {samples[-1].seconds_after(samples[0]):.0f} s watched")


@check("c37118.sync.unlocked-time-counts", clause="C37.118-2005 6.3.1, Table 8", stage=Stage.SCENARIO)
def test_unlocked_time_is_counted(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bits 5-4 are 01 from 10 s to 100 s after the loss of sync."""
    for block, samples in since_flagged(scenarios, evidence).items():
        last = samples[-1]
        flagged_s, code = last.seconds_after(samples[0]), (last.stats[block] & Stat.UNLOCKED_TIME) >> 4
        scenarios.show(f"the frame {flagged_s:.0f} s later", last, block)
        if flagged_s < _FIRST_UNLOCKED_STEP_S + SLACK_S:
            not_measured("the stamps did not cover 10 s out of sync")
        seen = f"bits 5-4 are {code:02b}{scenarios.of_block(block)}, {flagged_s:.0f} s after bit 13 was set"
        if code != 1:
            # A slow control.command may have taken the source away long before it returned.
            fail_or_warn(f"{seen}; from 10 s to 100 s they are to be 01", certain=code == 0)
        evidence.observed(seen)


@check("c37118.sync.time-quality-on-loss", clause="C37.118-2005 6.2.2, Table 6", stage=Stage.SCENARIO)
def test_time_quality_leaves_locked(scenarios: Scenarios, evidence: Evidence) -> None:
    """The time quality code is not 0, which means locked, while the time source is gone."""
    since_flagged(scenarios, evidence)
    last = scenarios.sync_loss().unlocked[-1]
    evidence.show("the last frame out of sync", last.frame, field=TIME_QUALITY)
    if not (code := last.quality & TimeQuality.CODE):
        if len(last.stats) > 1:
            not_applicable("a concentrator's time quality is its own, and not that of its inputs")
        warn("the code stayed 0 with bit 13 set; it may be copied from a clock that is itself still locked")
    evidence.observed(f"the code rose to {code:X}")


@check("c37118.sync.recovers", clause="C37.118-2005 4.4, 6.2.2", stage=Stage.SCENARIO)
def test_the_flags_clear_when_sync_returns(scenarios: Scenarios, evidence: Evidence) -> None:
    """Bit 13 and the time quality code clear once the clock locks again, for which no time is set."""
    blocks = set(since_flagged(scenarios, evidence))
    samples = scenarios.sync_loss().restored
    last = samples[-1]
    flag = "STAT" if last.blocks_with(Stat.SYNC_LOST) & blocks else TIME_QUALITY
    evidence.show("the last frame after the source returned", last.frame, field=flag)
    if last.blocks_with(Stat.SYNC_LOST) & blocks or last.quality & TimeQuality.CODE:
        warn(f"still out of sync {RESYNC_WAIT_S} s after the time source returned")
    evidence.observed(f"both were clear {last.seconds_after(samples[0]):.1f} s after the source returned")


@check("c37118.stat.trigger-flagged", clause="C37.118-2005 6.3.1", stage=Stage.SCENARIO)
def test_a_trigger_is_flagged(scenarios: Scenarios, evidence: Evidence) -> None:
    """A PMU that has triggers sets STAT bit 11 when one picks up."""
    flagged = scenarios.trigger()
    if not flagged:
        waited_s = TRIGGER_WAIT_S + scenarios.control.pmu.timeout_s
        evidence.show("the last frame after the trigger", scenarios.control.pmu.link.newest_data, field="STAT")
        fail(f"bit 11 stayed clear for {waited_s:g} s after the trigger (see timeout_s)", [_CHECK_THE_BENCH])
    evidence.show("the first frame with bit 11 set", flagged[0].frame)
    evidence.observed(f"bit 11 was set in {len(flagged)} frames")


@check("c37118.config.change-flagged", clause="C37.118-2005 6.3.1", stage=Stage.SCENARIO)
def test_a_change_is_flagged_for_a_minute(scenarios: Scenarios, evidence: Evidence) -> None:
    """STAT bit 10 is set for a minute: the one after a change in 2005, and the one before it in 2011."""
    change = real_change(scenarios)
    blocks = {block for each in change.samples for block in each.blocks_with(Stat.CONFIG_CHANGE)}
    if not blocks:
        evidence.show("the last frame after the change", change.samples[-1].frame, field="STAT")
        watched = f"in {len(change.samples)} frames from before the change until after it"
        fail(f"the configuration changed, but bit 10 was never set {watched}", symptoms=["never flagged"])
    for block in sorted(blocks):
        require_a_minute(change, block, scenarios, evidence)


def require_a_minute(change: ConfigChange, block: int, scenarios: Scenarios, evidence: Evidence) -> None:
    samples, edition, where = change.samples, scenarios.control.pmu.edition, scenarios.of_block(block)
    flagged = [index for index, each in enumerate(samples) if block in each.blocks_with(Stat.CONFIG_CHANGE)]
    rose, fell = samples[flagged[0]], samples[min(flagged[-1] + 1, len(samples) - 1)]
    scenarios.show("the first frame with bit 10 set", rose, block)
    scenarios.show("the frame that ends the watch", fell, block)
    # The bit may have been set through any break in the stream, such as a restart, on either side.
    least_s, most_s = samples[flagged[-1]].seconds_after(rose), fell.seconds_after(samples[max(flagged[0] - 1, 0)])
    if least_s > _CHANGE_FLAG_S + _CHANGE_FLAG_SLACK_S or most_s < _CHANGE_FLAG_S - _CHANGE_FLAG_SLACK_S:
        more = " and more" if block in fell.blocks_with(Stat.CONFIG_CHANGE) else ""
        length = "too long" if least_s > _CHANGE_FLAG_S else "too short"
        fail(f"bit 10 was set for {least_s:.0f} s{more}{where}, not {_CHANGE_FLAG_S} s", symptoms=[length])
    old_size, new_size = data_frame_size(change.before), data_frame_size(change.after)
    if old_size != new_size and len(rose.frame) != (new_size if edition == 2005 else old_size):
        reading = "after the change, as in 2005" if edition == 2011 else "before the change, as in 2011"
        fail(f"bit 10 marks the minute {reading}, but the edition claimed is {edition}", symptoms=["wrong minute"])
    evidence.observed(f"bit 10 was set for {fell.seconds_after(rose):.0f} s{where}")


@check("c37118.config.change-counted", clause="C37.118-2005 6.4, Table 10", stage=Stage.SCENARIO)
def test_a_change_is_counted(scenarios: Scenarios, evidence: Evidence) -> None:
    """CFGCNT goes up with each change of configuration."""
    change = real_change(scenarios)
    before, after = revision(change.before), revision(change.after)
    went = f"CFGCNT went from {', '.join(map(str, before))} to {', '.join(map(str, after))}"
    if len(before) == len(after) and not any(
        0 < (new - old) % 0x10000 < 0x8000 for old, new in zip(before, after, strict=True)
    ):
        evidence.show("CFG-2 after the change", encode(change.after), field="CFGCNT")
        evidence.show("CFG-2 before it", encode(change.before), field="CFGCNT")
        fail(f"{went}, though the configuration changed")
    evidence.observed(went)


test_stat_reserved_bits = rule_check(rules.STAT_RESERVED)
test_stat_trigger_reason = rule_check(rules.TRIGGER_REASON)
test_stat_trigger_held = rule_check(rules.TRIGGER_HELD)
test_stat_no_error_flags = rule_check(rules.STAT_HEALTHY)
test_stat_sorted_by_time = rule_check(rules.STAT_SORTING)
test_stat_sync_follows_time_quality = rule_check(rules.SYNC_FOLLOWS_QUALITY)
test_stat_sync_follows_unlocked_time = rule_check(rules.SYNC_FOLLOWS_UNLOCKED)
test_stat_sync_follows_time_error = rule_check(rules.SYNC_FOLLOWS_ERROR)
