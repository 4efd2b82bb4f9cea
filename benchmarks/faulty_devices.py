"""The fuzzer beside a fault of the catalogue: its rate, and whether it still finds a planted bug.

See docs/benchmarks.md.
"""

import argparse
import contextlib
import json
import random
import shlex
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

from gridproof.core.errors import DeviceLost
from gridproof.emulators.faults import Fault, load_faults
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.replay import replay
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target

KINDS = ("pmu", "outstation", "receiver", "adapter")
TARGET_RATIO = 0.5


class Pair(NamedTuple):
    kind: str
    fault: Fault
    bug: Fault

    def url(self, *planted):
        query = {**self.fault.needs, **self.bug.needs, "fault": ",".join(each.name for each in planted)}
        return f"emulator://{self.kind}?{urlencode(query, safe=',')}"

    def sound_url(self):
        """An adapter with a fault offers only that fault's format, so its sound twin does too."""
        if self.kind != "adapter":
            return self.url()
        formats = [each for each in REGISTRY.libraries.values() if self.fault.name.startswith(each.name)]
        command = [sys.executable, "-m", "gridproof.emulators.adapter", json.dumps(formats), ""]
        return f"exec:{shlex.join(command)}"


class Found(BaseException):
    """Ends a campaign from inside its callback."""


def pairs_of(kind, count, seed, prefixes):
    """A PMU's faults of accuracy are left out: the fuzzer cannot see them, so they would flatter the result."""
    emulator = REGISTRY.kinds[kind].emulator
    bugs = list(load_faults(emulator.bugs).values())
    faults = [
        each
        for each in load_faults(emulator.faults).values()
        if not each.needs.keys() & {"rate", "reference"} and (not prefixes or each.caught_by.startswith(prefixes))
    ]
    chance = random.Random(f"{kind} {seed}")
    for fault in chance.sample(faults, min(count, len(faults))):
        # A library's formats share nothing, so its bug is of the fault's own format.
        stem = f"bug-{fault.name.partition('-')[0]}" if kind == "adapter" else "bug"
        suitable = [bug for bug in bugs if bug.name.startswith(stem) and bug.needs.items() <= fault.needs.items()]
        # A bug that is the fault itself could not be told from it.
        suitable = [bug for bug in suitable if bug.description != fault.description]
        yield Pair(kind, fault, chance.choice(suitable))


def fuzz(url, seconds, seed, folder, on_change=lambda _: None, flags=None):
    supervisor = Supervisor(load_target(REGISTRY, url, flags or {}), owned=False)
    campaign = Campaign(supervisor, Plan(seed, seconds, Path(folder), {}), on_change)
    with supervisor.bench.resources, contextlib.suppress(DeviceLost, Found):
        campaign.run()
    return campaign


def cases_judged(url, seconds, seed, flags):
    """None if the device did not go on answering."""
    with tempfile.TemporaryDirectory() as folder:
        campaign = fuzz(url, seconds, seed, folder, flags=flags)
    died = any(each.category in ("crash", "hang") for each in campaign.findings.values())
    return None if died or not campaign.cases.total() else campaign.cases.total()


def rate_ratio(pair, seconds, seed):
    """The two devices are fuzzed at the same time, so that they meet the same load."""
    flags = {key: str(value) for key, value in pair.fault.needs.items() if key == "edition"}
    count = partial(cases_judged, seconds=seconds, seed=seed, flags=flags)
    with ProcessPoolExecutor(2) as pool:
        sound, faulty = pool.map(count, [pair.sound_url(), pair.url(pair.fault)])
    return faulty and faulty / sound


def seconds_to_find(pair, cap_s, seed):
    """A finding is the bug's if it replays on the device with both, and not on that with the fault alone."""
    found = []

    def shows_on(path, *planted):
        return replay(REGISTRY, path, pair.url(*planted), {}, owned=False) is not None

    def on_change(finding):
        if finding and pair.bug.caught_by.endswith(finding.category):
            path = Path(folder, f"{finding.id}.json")
            with contextlib.suppress(DeviceLost):
                if not shows_on(path, pair.fault) and shows_on(path, pair.fault, pair.bug):
                    found.append(finding.found_after_s)
                    raise Found

    with tempfile.TemporaryDirectory() as folder:
        fuzz(pair.url(pair.fault, pair.bug), cap_s, seed, folder, on_change)
    return next(iter(found), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", action="append", choices=KINDS, help="only this kind of device; may be repeated")
    parser.add_argument("--check", action="append", help="only faults of the checks that begin so; may be repeated")
    parser.add_argument("--pairs", type=int, default=2, help="for each kind")
    parser.add_argument("--seconds", type=float, default=20, help="for each rate")
    parser.add_argument("--cap", type=float, default=60, help="seconds in which to find the bug")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    ratios, finds = [], []
    print("| Device | Fault | Rate | Bug | Found after |\n|---|---|---|---|---|")
    for kind in options.kind or KINDS:
        for pair in pairs_of(kind, options.pairs, options.seed, tuple(options.check or ())):
            ratio = rate_ratio(pair, options.seconds, options.seed)
            if ratio is None:
                print(f"| {kind} | `{pair.fault.name}` | it stops answering | | |", flush=True)
                continue
            found_s = seconds_to_find(pair, options.cap, options.seed)
            ratios.append(ratio)
            finds.append(found_s is not None)
            found = "not found" if found_s is None else f"{found_s:.1f} s"
            print(f"| {kind} | `{pair.fault.name}` | {ratio:.2f} | `{pair.bug.name}` | {found} |", flush=True)
    if not ratios:
        sys.exit("no pair was measured")
    print(f"rate: least {min(ratios):.2f}, median {statistics.median(ratios):.2f} (target {TARGET_RATIO})")
    print(f"bugs found: {sum(finds)} of {len(finds)}")
    return 0 if min(ratios) >= TARGET_RATIO and all(finds) else 1


if __name__ == "__main__":
    sys.exit(main())
