"""Counts each retry and reconnection, beside the verdict of the check that needed it and for the whole run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from gridproof.core.evidence import Evidence

RETRIES = "commands repeated"
RECONNECTIONS = "reconnections needed"
UNTIMED = "frames left out of the count for latency, since this host looked away among them"
SKIPPED_BYTES = "bytes skipped on joining a stream inside a frame"


class Setbacks:
    def __init__(self, evidence: Callable[[], Evidence]) -> None:
        self.total: Counter[str] = Counter()
        self._evidence = evidence
        self._check: Evidence | None = None
        self._in_check: Counter[str] = Counter()

    def add(self, kind: str, count: int = 1, *, doubt: str = "") -> None:
        """With a `doubt`, the running check cannot pass."""
        evidence = self._evidence()
        if evidence is not self._check:
            self._check, self._in_check = evidence, Counter()
        self.total[kind] += count
        self._in_check[kind] += count
        evidence.details[:] = [line for line in evidence.details if not line.startswith(kind)]
        evidence.details.append(f"{kind}: {self._in_check[kind]}")
        if doubt:
            evidence.doubt(doubt)

    def conclusions(self) -> dict[str, str]:
        counts = "; ".join(f"{kind}: {count}" for kind, count in self.total.items())
        return {"Retries and reconnections": counts} if counts else {}
