"""A phasor estimator behind the adapter protocol. It uses nothing of Gridproof's.

Needs: numpy, which comes with Gridproof.

    gridproof run "exec:python examples/estimator_adapter.py" --level 0 --nominal 60 --rate 30

It meets level 0. Its fixed window loses too much of a signal 5 Hz from nominal to meet level 1.
"""

import base64
import json
import sys

import numpy as np

CYCLES = 4


def estimate(samples, nominal_hz, rate, sample_hz):
    """`samples` has a row a sample, and a column for each of phases A, B and C."""
    seconds = np.arange(len(samples)) / sample_hz
    positive = samples @ np.exp(2j * np.pi * np.arange(3) / 3) * np.sqrt(2) / 3
    baseband = positive * np.exp(-2j * np.pi * nominal_hz * seconds)
    half, gap = round(CYCLES * sample_hz / nominal_hz / 2), round(sample_hz / nominal_hz / 2)
    window = np.hanning(2 * half + 1) / half
    reports = []
    for index in range(int(seconds[-1] * rate) + 1):
        centre = round(index * sample_hz / rate)
        if half + gap <= centre < len(samples) - half - gap:
            before, now, after = (
                window @ baseband[at - half : at + half + 1] for at in (centre - gap, centre, centre + gap)
            )
            coming, going = np.angle([now / before, after / now]) / (2 * np.pi) * sample_hz / gap
            hz, rocof = nominal_hz + (coming + going) / 2, (going - coming) * sample_hz / gap
            reports.append({"index": index, "re": now.real, "im": now.imag, "hz": hz, "rocof": rocof})
    return reports


def answer(request):
    if request["op"] == "hello":
        return {"name": "four-cycle Hann DFT", "version": "1", "ops": ["phasor.estimate"]}
    samples = np.frombuffer(base64.b64decode(request["samples"]), "<f8").reshape(-1, 3)
    return {"reports": estimate(samples, request["nominal_hz"], request["rate"], request["sample_hz"])}


if __name__ == "__main__":
    for line in sys.stdin:
        asked = json.loads(line)
        print(json.dumps({"id": asked["id"], "ok": answer(asked)}), flush=True)
