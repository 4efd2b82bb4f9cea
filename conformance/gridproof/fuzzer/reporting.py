"""A campaign as the result record, so that it gets the same reports as a run."""

from __future__ import annotations

from collections import defaultdict
from datetime import UTC, datetime, timedelta

from gridproof.core.catalogue import Check
from gridproof.core.categories import Category
from gridproof.core.record import Device, Report, Result, Verdict, overall_verdict
from gridproof.core.text import command_line, counted, printable
from gridproof.core.version import VERSION
from gridproof.fuzzer.bench import distinct
from gridproof.fuzzer.campaign import Campaign
from gridproof.fuzzer.finding import Finding

EXPECTED = {
    Category.CRASH: "The device stays up, whatever it is sent.",
    Category.HANG: "The device answers a good request on a fresh link, whatever it was sent before.",
    Category.OBEYED_INVALID: "Invalid input is not acted on.",
    Category.WRONG_REPLY: "Valid input gets a legal reply with the right content.",
    Category.BROKEN_STREAM: "The data stream is legal, and flows exactly while it is turned on.",
    Category.NO_RECOVERY: "After whole frames, good or bad, the next good one is acted on.",
    Category.INACCURATE: "TVE is at most 1 % under any combination of the level's influence quantities.",
}
NO_FINDINGS = Check(
    "fuzz.no-findings", "", "Every reaction is one that the oracle permits. Fuzzing alone shows no conformance."
)


def summary_of(finding: Finding) -> str:
    if not finding.confirmed:
        return f"{finding.observed}, within the last {len(finding.steps)} cases"
    earlier = len(finding.steps) - len(finding.cause)
    causes = [f"{earlier} earlier steps", *finding.cause] if earlier else finding.cause
    when = "on plain requests" if finding.plain else "after"
    return f"{finding.observed}, {when}: {', then '.join(causes)}"


def report_of(campaign: Campaign, cut_short: list[str]) -> Report:
    device = _device(campaign)
    if not campaign.findings and (unexamined := _unexamined(campaign)):
        cut_short = [*cut_short, f"there was no time to confirm a symptom: {unexamined}; raise --seconds"]
    results = [_result(campaign, finding, device.name) for finding in campaign.findings.values()]
    cases = max(0, campaign.cases.total() - campaign.supervisor.bench.unsupported_steps)
    if not results:
        results.append(
            Result(
                id=NO_FINDINGS.id,
                device=device.name,
                clause="",
                verdict=Verdict.PASS if cases else Verdict.NOT_MEASURED,
                summary=f"no finding in {cases} cases" if cases else "no case was judged",
                expected=NO_FINDINGS.requirement,
            )
        )
    return Report(
        gridproof_version=VERSION,
        started=datetime.now(UTC) - timedelta(seconds=campaign.elapsed_s),
        duration_s=round(campaign.elapsed_s, 3),
        verdict=overall_verdict(results, cut_short=bool(cut_short)),
        headline="" if cut_short or campaign.findings or not cases else "no findings",
        incomplete_because=cut_short,
        devices=[device],
        results=results,
    )


def _unexamined(campaign: Campaign) -> str:
    found = {finding.key for finding in campaign.findings.values()}
    # One that has already proved a false alarm is counted, but does not make the run incomplete.
    known = found | campaign.investigator.false_alarms.keys()
    return "; ".join(each.observed for each in distinct(campaign.investigator.unexamined) if each.key not in known)


def _set_aside(campaign: Campaign) -> dict[str, str]:
    """All that the run did not judge, by its heading in the report."""
    bench, investigator = campaign.supervisor.bench, campaign.investigator
    rules = [f"it breaks {rule}" for rule in sorted(bench.known_failures)]
    left_out, unexamined = investigator.avoidance.left_out, len(investigator.unexamined)
    alike = investigator.taken_for_known.total()
    lines = {
        "Before fuzzing, and left to gridproof run": "; ".join([*rules, *bench.oddities]),
        "No longer judged once found": "; ".join(dict.fromkeys(investigator.tolerances.values())),
        "Not sent": f"{counted(left_out, 'case')} with the cause of a finding" if left_out else "",
        "No time to tell apart": f"{counted(alike, 'symptom')} like that of a finding" if alike else "",
        "No time to confirm": f"{counted(unexamined, 'symptom')}. {_unexamined(campaign)}" if unexamined else "",
    }
    return {heading: line.strip() for heading, line in lines.items() if line}


def _device(campaign: Campaign) -> Device:
    bench, cases = campaign.supervisor.bench, campaign.cases
    device = bench.device_bench.describe()
    exercised = defaultdict(list)
    for (heading, name), count in sorted(campaign.coverage.items()):
        exercised[heading].append(f"{name} ({count})")
    device.scope = {
        **{key: value for key, value in device.scope.items() if key in ("Standard", "Link")},
        "Seed": str(campaign.plan.seed),
        "Systematic cases": f"{min(campaign.next_number, bench.systematic_count)} of {bench.systematic_count}",
        **{f"{heading} exercised": ", ".join(names) for heading, names in exercised.items()},
        **({"States exercised": ", ".join(sorted(bench.states_seen))} if bench.states_seen else {}),
    }
    device.conclusions = {
        "Cases": f"{cases.total()} in {campaign.elapsed_s:.1f} s: {cases['mutator']} from the mutator and "
        f"{cases['hypothesis']} from Hypothesis",
        "Findings": f"{len(campaign.findings)}; {campaign.supervisor.restarts} restarts; "
        f"{campaign.investigator.false_alarms.total()} symptoms that did not happen again and were dropped; "
        f"{campaign.budget.investigated_s:.1f} s spent on confirming and shrinking",
        **_set_aside(campaign),
        **bench.conclusions(),
        "Conformance": "not judged by fuzzing; use gridproof run",
    }
    return device


def _result(campaign: Campaign, finding: Finding, device: str) -> Result:
    if finding.confirmed:
        state = "confirmed and shrunk" if finding.shrunk else "confirmed, but not fully shrunk"
    else:
        state = "not confirmed or shrunk, since there was no restart, no time left or no second sighting"
    details = [f"{state}; first seen after {finding.found_after_s:g} s, and {finding.occurrences} times in all"]
    if unsure := campaign.investigator.taken_for_known[finding.id]:
        details.append(f"{unsure} of those may have another cause, as there was no time to shrink them")
    return Result(
        id=finding.check_id,
        device=device,
        clause=finding.clause,
        verdict=Verdict.FAIL,
        summary=printable(summary_of(finding)),
        expected=EXPECTED[finding.category],
        details=details,
        exchanges=finding.exchanges,
        rerun=command_line(["gridproof", "replay", str(campaign.plan.folder / f"{finding.id}.json")]),
    )
