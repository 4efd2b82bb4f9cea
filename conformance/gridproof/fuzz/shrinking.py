"""Makes a failing sequence as short and as plain as it will go."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from gridproof.fuzz.driver import Step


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
        size = 1 if size == 1 and removed and len(steps) > 1 else min(size // 2 if size > 1 else 0, len(steps))
    for index in range(len(steps)):
        while True:
            plainer = ([*steps[:index], step, *steps[index + 1 :]] for step in simpler(steps[index]))
            if (found := next(filter(fails, plainer), None)) is None:
                break
            steps = found
            yield steps
