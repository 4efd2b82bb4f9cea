"""Runs a seeded campaign in this process."""

import contextlib

from gridproof.core.errors import DeviceLost
from gridproof.fuzzer.campaign import Campaign, Plan
from gridproof.fuzzer.supervisor import Supervisor
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target

FLAGS = {"timeout": "0.4"}


def fuzzed(target, folder, seconds=60, max_findings=1, *, owned=False, mutator=True):
    supervisor = Supervisor(load_target(REGISTRY, target, FLAGS), owned=owned)
    campaign = Campaign(supervisor, Plan(1, seconds, folder, FLAGS, mutator, max_findings=max_findings), lambda _: None)
    with supervisor.bench.resources:
        campaign.run()
    return campaign


def campaign_on(target, folder, seconds, on_change=lambda _: None, flags=FLAGS, **engines):
    supervisor = Supervisor(load_target(REGISTRY, target, flags), owned=False)
    return Campaign(supervisor, Plan(1, seconds, folder, flags, **engines), on_change)


def finish(campaign):
    with campaign.supervisor.bench.resources, contextlib.suppress(DeviceLost):
        campaign.run()
    return list(campaign.findings.values())
