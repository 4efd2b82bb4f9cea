"""`gridproof fuzz` and `gridproof replay`."""

from __future__ import annotations

import secrets
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import Out, given, with_profile_flags
from gridproof.core.errors import DeviceLost, HarnessError
from gridproof.core.text import printable
from gridproof.registry import REGISTRY
from gridproof.targets.manifest import OWNED

# A finding keeps these, and must not keep the permission.
_SETTINGS = [name for name in REGISTRY.profile_flags if name != OWNED.name]
_Owned = Annotated[
    bool, typer.Option("--i-own-this-device", help="Needed for any target that is not on loopback or a child process.")
]


class Engine(StrEnum):
    BOTH = "both"
    MUTATOR = "mutator"
    HYPOTHESIS = "hypothesis"


@with_profile_flags(*_SETTINGS)
def fuzz(
    target: Annotated[str, typer.Argument(metavar="TARGET", help="A TOML profile or a URL, as for run.")],
    seconds: Annotated[float, typer.Option(metavar="N", min=0.1, help="The time budget.")] = 60,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Fixes the cases (default: a new one).")] = None,
    out: Out = None,
    engine: Annotated[
        Engine, typer.Option(metavar="NAME", help="What makes the cases: mutator, hypothesis or both.")
    ] = Engine.BOTH,
    owned: _Owned = False,
    **flags: str | None,
) -> None:
    """Search for crashes and wrong behaviour, and save findings.

    With --level, search that level's range of signals for the worst TVE instead.

    Examples:
      gridproof fuzz tcp://127.0.0.1:4712 --idcode 7734 --seconds 600
      gridproof fuzz "exec:python adapter.py" --seed 1
    """
    seed = secrets.randbelow(1 << 32) if seed is None else seed
    print(f"Seed {seed}", flush=True)
    from gridproof.cli.fuzz_display import run_campaign
    from gridproof.fuzzer.campaign import Plan
    from gridproof.fuzzer.supervisor import Supervisor
    from gridproof.report.files import ready_folder
    from gridproof.targets.profile import load_target

    permission = {OWNED.name: "yes"} if owned else {}
    supervisor = Supervisor(load_target(REGISTRY, target, given(flags) | permission), owned=owned)
    out = ready_folder(out)
    plan = Plan(seed, seconds, out / "findings", given(flags), engine != Engine.HYPOTHESIS, engine != Engine.MUTATOR)
    raise typer.Exit(run_campaign(supervisor, plan, out))


@with_profile_flags(*_SETTINGS)
def replay(
    finding: Annotated[Path, typer.Argument(metavar="FINDING", help="A file that fuzz saved.")],
    target: Annotated[str | None, typer.Argument(metavar="[TARGET]", help="Default: the URL it was found on.")] = None,
    owned: _Owned = False,
    **flags: str | None,
) -> None:
    """Replay a finding: exit 0 if it is fixed, and 1 if not.

    Examples:
      gridproof replay findings/crash-0123abcd.json
      gridproof replay findings/crash-0123abcd.json pmu.toml
    """
    from gridproof.fuzzer.replay import replay as replay_finding

    try:
        symptom = replay_finding(REGISTRY, finding, target, given(flags), owned=owned)
    except (DeviceLost, HarnessError) as error:
        print(printable(f"Not replayed: {error}"))
        raise typer.Exit(3) from None
    print(printable(f"Not fixed: {symptom.category}: {symptom.observed}" if symptom else "Fixed"))
    raise typer.Exit(1 if symptom else 0)
