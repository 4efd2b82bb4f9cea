"""An estimator behind the adapter protocol."""

from __future__ import annotations

import base64
from typing import Any

from gridproof.accuracy.signal_bench import BrokeDown, Unavailable
from gridproof.core.errors import DeviceLost
from gridproof.links.adapter import AdapterProcess, Outcome
from gridproof_reference.phasor.signals import Floats

ESTIMATE = "phasor.estimate"
_TIMEOUTS_A_SECOND_OF_SIGNAL = 2
_BREAKDOWNS_IN_A_ROW = 4


class AdapterEstimator:
    def __init__(self, adapter: AdapterProcess) -> None:
        self._adapter = adapter
        self._breakdowns = 0

    def __call__(self, *, samples: Floats, sample_hz: int, **fields: Any) -> Any:
        timeout_s = self._adapter.timeout_s * max(1, _TIMEOUTS_A_SECOND_OF_SIGNAL * len(samples) / sample_hz)
        encoded = base64.b64encode(samples.astype("<f8").tobytes()).decode("ascii")
        reply = self._adapter.call(ESTIMATE, timeout_s, **fields, sample_hz=sample_hz, samples=encoded)
        self._breakdowns = self._breakdowns + 1 if reply.broke_down else 0
        if reply.outcome is Outcome.OK:
            return reply.ok.get("reports")
        problem = f"the estimator gave no reports ({reply.outcome}): {reply.why_with_stderr}"
        if self._breakdowns >= _BREAKDOWNS_IN_A_ROW:
            raise DeviceLost(problem)
        if reply.broke_down:
            raise BrokeDown(problem)
        raise Unavailable(problem)
