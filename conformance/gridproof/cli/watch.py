"""`gridproof watch`."""

from __future__ import annotations

import contextlib
import math
import signal
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from gridproof.cli.options import Out, given, with_profile_flags
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP")


@with_profile_flags("idcode", "edition", "timeout")
def watch(
    target: Annotated[str, typer.Argument(metavar="URL", help="A PMU's or concentrator's URL, or its TOML profile.")],
    seconds: Annotated[float | None, typer.Option(metavar="N", help="Stop after this long, not at Ctrl-C.")] = None,
    listen_only: Annotated[bool, typer.Option("--listen-only", help="Send nothing to the device.")] = False,
    record: Annotated[Path | None, typer.Option(metavar="FILE.pcapng", help="Save all that passes.")] = None,
    out: Out = None,
    **flags: str | None,
) -> None:
    """Show a PMU's stream live, with each rule that it breaks; then write the reports.

    Examples:
      gridproof watch tcp://127.0.0.1:4712 --idcode 7734
      gridproof watch pmu.toml --seconds 60 --record pmu.pcapng
    """
    from gridproof.cli.settings import Settings
    from gridproof.cli.suite import run_suite
    from gridproof.formats.c37118.watch.bench import WatchBench
    from gridproof.formats.c37118.watch.views import view_for
    from gridproof.report.files import ready_folder
    from gridproof.report.terminal import Terminal
    from gridproof.targets.profile import load_target

    if seconds is not None and not seconds > 0:
        raise UsageError(f"--seconds: should be more than 0, not {seconds:g}")
    if record and record.suffix.lower() != ".pcapng":
        raise UsageError(f"--record {record}: its name should end in .pcapng")
    options = given(flags)
    bench = WatchBench(load_target(REGISTRY, target, options), listen_only=listen_only, record=record)
    bench.rerun = ["gridproof", "watch", target, *(f"--{name}={value}" for name, value in options.items())]
    if listen_only:
        bench.rerun.append("--listen-only")
    out, console = ready_folder(out), Terminal()
    view = view_for(console, bench.watcher)
    bench.watcher.on_event = view.event
    with _ending_on_a_signal(bench.watcher.stop):
        bench.watch(seconds or math.inf, view.show)
        view.close()
        status = run_suite([target], options, Settings(out), benches=[(bench, bench.fixtures)])
    raise typer.Exit(status)


@contextlib.contextmanager
def _ending_on_a_signal(stop: Callable[[], None]) -> Iterator[None]:
    """A signal is the usual end of a watch. It must not break into the judging of a frame, or into the report."""
    numbers = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    # Under nohup, a watch is meant to outlive its terminal.
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda *_: stop()) for number in heeded}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
