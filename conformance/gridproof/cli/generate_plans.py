"""`gridproof generate plan` and `gridproof generate capture`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridproof.cli.options import Out, given, with_profile_flags
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY

if TYPE_CHECKING:
    from gridproof.formats.c37118.pmu.profile import PmuProfile

_EMULATOR = "emulator://pmu"
_LATEST_SOC = 2**32 - 10**6


class Form(StrEnum):
    COMTRADE = "comtrade"
    SV = "sv"


@with_profile_flags("level", "class", "nominal", "rate", "plan")
def plan(
    target: Annotated[
        str | None, typer.Argument(metavar="[TARGET]", help="A PMU's profile, for its claims and channels.")
    ] = None,
    start: Annotated[str, typer.Option(metavar="TIME", help="Of the first record, in ISO 8601; or now.")] = "now",
    lead_in: Annotated[
        int, typer.Option(metavar="SECONDS", min=5, max=600, help="For the PMU to lock, in each record.")
    ] = 10,
    form: Annotated[
        Form, typer.Option(metavar="comtrade|sv", help="COMTRADE with IRIG-B, or pcap files of Sampled Values.")
    ] = Form.COMTRADE,
    sample_rate: Annotated[
        int | None, typer.Option(metavar="HZ", min=1000, max=200_000, help="Of COMTRADE (default: 128 a cycle).")
    ] = None,
    volts: Annotated[
        float | None,
        typer.Option(metavar="V", min=1e-3, max=1e7, help="Rated, phase to neutral (66.4; for sv, the channels')."),
    ] = None,
    amperes: Annotated[
        float | None, typer.Option(metavar="A", min=1e-3, max=1e6, help="The rated current (1; for sv, the channels').")
    ] = None,
    out: Out = None,
    **flags: str | None,
) -> None:
    """Write the accuracy plan as files for a relay test set or a player of Sampled Values.

    Examples:
      gridproof generate plan --level 1 --nominal 60 --rate 30
      gridproof generate plan pmu.toml --volts 63.5 --out plan
    """
    from gridproof.accuracy.sampled_values.keys import SvKeys
    from gridproof.accuracy.sampled_values.primaries import primaries_for
    from gridproof.formats.timecodes.arguments import time_of
    from gridproof.playback.writing import Playback, write_plan

    profile, start_soc = _pmu_profile(target or _EMULATOR, given(flags)), int(time_of(start, "--start").timestamp())
    if not 946_684_800 <= start_soc < _LATEST_SOC:
        raise UsageError("--start: should be in the years 2000 to 2105")
    channels = profile.channels if target else []
    sv, rated = None, (volts or 66.4, amperes or 1)
    if form is Form.SV:
        if sample_rate:
            raise UsageError(
                "--sample-rate is for COMTRADE; for Sampled Values, set `rate` in the profile's [source.sv]"
            )
        sv = profile.source.sv or SvKeys()
        sv = sv.model_copy(update={"volts": volts or sv.volts, "amperes": amperes or sv.amperes})
        rated = primaries_for(sv, channels, profile.claims)
    playback = Playback(profile.claims, profile.source, channels, start_soc, lead_in, *rated, sample_rate, sv)
    write_plan(playback, out or Path("reports/plan"), lambda line: print(line, flush=True))


def capture(
    folder: Annotated[Path, typer.Argument(metavar="PLAN", help="The folder that `generate plan` wrote.")],
    log: Annotated[Path, typer.Argument(metavar="FILE", help="A log of the raw bytes, such as played.bin.")],
    device: Annotated[str, typer.Option(metavar="URL", help="The emulator, with any parameters.")] = _EMULATOR,
) -> None:
    """Play a plan to the emulated PMU, and write what it sends.

    Examples:
      gridproof generate capture reports/plan played.bin
    """
    from gridproof.formats.c37118.emulated.pmu import emulator_settings
    from gridproof.formats.c37118.emulator.pmu.launch import Options
    from gridproof.playback.emulated_recording import play
    from gridproof.playback.manifest import load_manifest
    from gridproof.targets.profile import emulator_options

    manifest, profile = load_manifest(folder), _pmu_profile(device, {})
    if not profile.url.startswith(_EMULATOR):
        raise UsageError(f"--device: should be {_EMULATOR}, with any parameters; a real PMU needs a test set")
    options = emulator_options(profile.url, Options)
    settings = emulator_settings(profile.model_copy(update={"claims": manifest.claims}), options)
    play(manifest, folder if folder.is_dir() else folder.parent, options, settings, log)
    print(f"Next: gridproof check {log} --manifest {folder}")


def _pmu_profile(target: str, flags: dict[str, str]) -> PmuProfile:
    from gridproof.formats.c37118.pmu.profile import PmuProfile
    from gridproof.targets.profile import load_target

    if not isinstance(profile := load_target(REGISTRY, target, flags).profile, PmuProfile):
        raise UsageError(f"{target} is not a PMU")
    return profile
