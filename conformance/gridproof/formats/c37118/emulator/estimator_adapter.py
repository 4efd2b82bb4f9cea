"""`phasor.estimate`, done by the oracle's frequency-tracking estimator."""

from __future__ import annotations

import base64

import numpy as np

from gridproof_reference.phasor.estimators import TrackingEstimator, reports_of
from gridproof_vectors.cases import Json


def estimate(request: Json) -> Json:
    samples = np.frombuffer(base64.b64decode(request["samples"]), "<f8").reshape(-1, 3)
    fields = {name: request[name] for name in ("nominal_hz", "rate", "sample_hz")}
    return {"reports": reports_of(TrackingEstimator(), samples=samples, **fields)}
