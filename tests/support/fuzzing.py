"""Runs a seeded campaign in this process."""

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
