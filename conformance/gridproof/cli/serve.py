"""`gridproof serve`."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import Annotated
from urllib.parse import urlencode

import typer

from gridproof.cli.options import given, with_profile_flags
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.targets.manifest import load

_Port = Annotated[int | None, typer.Option(metavar="N", min=0, max=0xFFFF, help="0 takes any free port.")]
_DataPort = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=0, max=0xFFFF, help="Where a PMU on tcp-udp sends its data.", rich_help_panel="C37.118"
    ),
]
_ControlPort = Annotated[
    int,
    typer.Option(
        metavar="N",
        min=0,
        max=0xFFFF,
        help="Where a PMU takes control and source requests, on 127.0.0.1 (default: any free port).",
        rich_help_panel="C37.118",
    ),
]


@with_profile_flags("idcode", "edition", "class", "nominal", "rate", "common-address")
def serve(
    device: Annotated[str, typer.Argument(metavar="DEVICE", help=f"One of: {', '.join(REGISTRY.kinds)}.")],
    link: Annotated[
        str | None, typer.Option(metavar="NAME", help="tcp (the default), udp, tcp-udp, spontaneous or serial.")
    ] = None,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help="Plant a fault; see `gridproof list --faults`.")
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to bind.")] = "127.0.0.1",
    port: _Port = None,
    data_port: _DataPort = None,
    control_port: _ControlPort = 0,
    data_format: Annotated[
        int | None,
        typer.Option("--format", metavar="N", help="A PMU's FORMAT word, 0 to 15.", rich_help_panel="C37.118"),
    ] = None,
    sv_interface: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A PMU measures the Sampled Values on it.", rich_help_panel="C37.118"),
    ] = None,
    sv_wait: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How late their frames may be (default 0.003).", rich_help_panel="C37.118"
        ),
    ] = None,
    write_profile: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a profile that tests it.")] = None,
    **flags: str | None,
) -> None:
    """Run an emulated device, with or without a planted fault.

    Examples:
      gridproof serve pmu --idcode 7734
      gridproof serve pmu --fault any-idcode --write-profile emulator.toml
    """
    from gridproof.emulators.served import Address
    from gridproof.targets.profile import load_target

    if device not in REGISTRY.kinds:
        raise UsageError(f"there is no emulated {device!r}; try {', '.join(REGISTRY.kinds)}")
    if control_port and device != "pmu":
        raise UsageError(f"--control-port does not apply to this kind of device ({device}); leave it out")
    parameters = {
        "link": link,
        "fault": fault,
        "format": data_format,
        "sv_interface": sv_interface,
        "sv_wait_s": sv_wait,
    }
    query = urlencode({name: value for name, value in parameters.items() if value is not None})
    target = load_target(REGISTRY, f"emulator://{device}?{query}", given(flags))
    served = load(target.kind.emulator.serve)(target, Address(host, port, data_port, control_port))
    if write_profile:
        try:
            write_profile.write_text(served.profile, encoding="utf-8")
        except OSError as error:
            raise UsageError(f"{write_profile}: {error.strerror}") from None
    if not served.uses_stdout:
        print(served.url, flush=True)
    planted = f" with the fault {fault}" if fault else ""
    print(f"Serving an emulated {device}{planted}. Ctrl-C stops it.", file=sys.stderr, flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        served.run()
