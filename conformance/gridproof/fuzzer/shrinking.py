"""Makes a failing sequence as short and as plain as it will go."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import AnyStr

from gridproof.fuzzer.bench import Step


def shrink(
    steps: list[Step], fails: Callable[[list[Step]], bool], simpler: Callable[[Step], Iterator[Step]]
) -> Iterator[list[Step]]:
    """Yields each improvement, so that the caller can stop when its time is up."""
    size = len(steps) // 2
    while size:
        # The cause is usually recent, so the oldest steps go first.
        start, removed = 0, False
        while start < len(steps) and size < len(steps):
            shorter = steps[:start] + steps[start + size :]
            if fails(shorter):
                steps, removed = shorter, True
                yield steps
                if size > 1 and size >= len(steps):
                    break
            else:
                start += size
        # Single steps are tried again for as long as one can be removed.
        if not (size == 1 and removed and len(steps) > 1):
            size = min(size // 2, len(steps))
    for index in range(len(steps)):
        while True:
            plainer = ([*steps[:index], step, *steps[index + 1 :]] for step in simpler(steps[index]))
            if (found := next(filter(fails, plainer), None)) is None:
                break
            steps = found
            yield steps


def shorter_or_plainer(given: AnyStr, zero: AnyStr) -> Iterator[AnyStr]:
    """The boldest changes come first, since each one that works may cost a restart."""
    sizes = [len(given) >> halvings for halvings in range(len(given).bit_length())]
    yield from (given[:-size] for size in sizes[1:] or sizes)
    for size in sizes:
        for start in range(0, len(given), size):
            if (part := given[start : start + size]) != zero * len(part):
                yield given[:start] + zero * len(part) + given[start + size :]
