"""The part of a profile template that is an adapter's own."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof.library.bench import AdapterBench
from gridproof.library.estimator import ESTIMATE
from gridproof.targets.templates import quoted


def template(bench: AdapterBench) -> Iterator[str]:
    ops, edition = bench.adapter.hello.ops, bench.profile.edition
    yield "# The command runs in this file's folder."
    yield f"edition = {quoted(edition)}" if edition else '# edition = "2011"  # Left out: every edition is tested.'
    if ESTIMATE in ops:
        yield '\n[claims]  # Accuracy is tested once a level or a class is claimed.\n# level = 1\n# class = "M"'
        yield "# nominal_hz = [60]\n# rates = [30]"
