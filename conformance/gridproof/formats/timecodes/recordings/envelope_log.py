"""The text form of the WWVB Observatory's recordings: a line a second, with 50 samples of a receiver's output."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from gridproof.core.errors import UsageError
from gridproof_reference.waveforms.signals import Samples

RATE_HZ = 50
# The logger's own date and time are skipped: the time must come from the signal.
LINE = re.compile(r"^\s*\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d\s+[A-Z]{3}\s+([#_|]+)\s*$", re.MULTILINE)


def samples_of(lines: Iterable[str]) -> Iterator[Samples]:
    """The first bad line ends the samples. Unless it is the last line, cut short, an error follows."""
    bad_line = 0
    for number, line in enumerate(lines, 1):
        if not line.strip(" \t\r\n\x1a"):
            continue
        if bad_line:
            raise UsageError(f"line {bad_line}: should be a date, a time, a time scale and {RATE_HZ} of # or _")
        found = LINE.match(line)
        if found and len(samples := found[1].replace("|", "")) == RATE_HZ:
            yield (np.frombuffer(samples.encode(), np.uint8) == ord("#")).astype(float)[:, None]
        elif not line.startswith("#"):
            bad_line = number
