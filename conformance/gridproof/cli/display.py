"""What the terminal shows of a run, whichever way its checks are run."""

from __future__ import annotations

import time
from collections.abc import Iterable

from rich.text import Text

from gridproof.core.errors import UsageError
from gridproof.core.record import Result
from gridproof.core.text import counted, printable
from gridproof.report.terminal import Terminal, Verbosity, print_result, print_summary
from gridproof.runner.recorder import Recorder

_TERMINAL_REFRESH_S = 0.1
_LOG_REFRESH_S = 15


def nothing_selected() -> UsageError:
    return UsageError("no check matches the selection; `gridproof list` gives their ids")


class Display:
    def __init__(self, verbosity: Verbosity) -> None:
        self.console = Terminal()
        self._verbosity = verbosity
        self._status = self.console.status("") if self.console.is_terminal and verbosity >= Verbosity.NORMAL else None
        self._refresh_s = _TERMINAL_REFRESH_S if self._status else _LOG_REFRESH_S
        self._shown_s = time.monotonic()
        self._done = self._total = 0

    def say(self, line: str, style: str = "") -> None:
        self.console.print(Text(printable(line), style), soft_wrap=True)

    def list_checks(self, checks: list[tuple[str, str]], estimates: Iterable[str]) -> None:
        """Each is a device's name and a check's id."""
        if not checks:
            raise nothing_selected()
        if self._verbosity >= Verbosity.NORMAL:
            self.console.print(Text("\n").join(Text(printable(f"{check}  {device}")) for device, check in checks))
        self.say(f"{counted(len(checks), 'check')} on {counted(len({device for device, _ in checks}), 'device')}")
        for line in estimates:
            self.say(line)

    def start(self, total: int, estimates: Iterable[str] = ()) -> None:
        self._total = total
        if self._verbosity >= Verbosity.NORMAL:
            for line in estimates:
                self.say(line)
            self.say(f"Running {counted(total, 'check')}", "dim")
        if self._status:
            self._status.start()

    def progress(self, text: str) -> None:
        """On a terminal, one line that changes. In a log, a line now and then."""
        if self._verbosity is Verbosity.QUIET or time.monotonic() < self._shown_s + self._refresh_s:
            return
        self._shown_s = time.monotonic()
        line = f"[{self._done}/{self._total}] {text}"
        if self._status:
            self._status.update(Text(printable(line)))
        else:
            self.say(line, "dim")

    def result(self, result: Result) -> None:
        self._done += 1
        if self._verbosity is Verbosity.VERBOSE:
            print_result(self.console, result, self._done, self._total)
        else:
            self.progress(result.device)

    def stop(self) -> None:
        if self._status:
            self._status.stop()

    def summarise(self, recorder: Recorder) -> None:
        assert recorder.report
        print_summary(self.console, recorder.report, recorder.out_dir, self._verbosity)
        for line in recorder.closing_lines:
            self.say(line)
