"""Runs the packaged checks on files."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from gridproof.cli.display import Display, nothing_selected
from gridproof.cli.settings import Settings
from gridproof.core import interrupts
from gridproof.core.record import Result, Verdict
from gridproof.report.baseline import load_baseline
from gridproof.report.files import ready_folder
from gridproof.runner.benches import benches_for
from gridproof.runner.direct import DirectRun, select
from gridproof.runner.recorder import Recorder


def check_files(files: list[Path], flags: Mapping[str, str], settings: Settings, *, excuse_form: bool) -> int:
    """Returns the exit status."""
    keywords = settings.selection()
    baseline = load_baseline(settings.baseline) if settings.baseline else None
    offering = benches_for([], files, flags)
    selection = select(offering, keywords)
    display = Display(settings.verbosity)
    if settings.collect_only:
        display.list_checks([(bench.name, test.check.id) for bench, test in selection.items], ())
        return 0
    if not selection.items:
        raise nothing_selected()

    def goes_on_after(result: Result) -> bool:
        display.result(result)
        return not (settings.exit_first and result.verdict in (Verdict.FAIL, Verdict.ERROR))

    benches = [bench for bench, _ in offering]
    recorder = Recorder(benches, ready_folder(settings.out), baseline, excuse_form=excuse_form)
    run = DirectRun(selection, recorder, flags)
    display.start(len(selection.items))
    run.run(display.progress, goes_on_after)
    with interrupts.held(ending=True):
        display.stop()
        run.finish()
        display.summarise(recorder)
    return recorder.exit_status
