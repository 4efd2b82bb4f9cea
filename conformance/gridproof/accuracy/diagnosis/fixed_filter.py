"""A filter that stays at the nominal frequency. Away from it, the gain changes and each phase ripples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.accuracy.diagnosis.suspects import LEAST_ERROR, NEAR_NOMINAL_HZ, Suspect, is_plain, offset_hz
from gridproof.accuracy.errors import true_phasors
from gridproof.accuracy.signal_bench import Observation, Sample, Setting
from gridproof.core.numbers import plain
from gridproof_reference.phasor.signals import Floats

_MOST_GAIN_TERMS = 6
_MOST_LEFT = 0.25
_MOST_REPORTS = 64


class _Response(NamedTuple):
    """Polynomials in the offset from nominal, as a share of `reach_hz`: an even one for the gain, and the image's."""

    reach_hz: float
    gain: Floats
    image: Floats

    @property
    def gain_error(self) -> float:
        """At the end of the range."""
        return float(self.gain.sum())

    @property
    def ripple(self) -> float:
        odd, even = self.image.view(complex)
        return float(max(abs(even + odd), abs(even - odd)))

    def errors(self, sample: Sample) -> NDArray[np.complex128]:
        return np.asarray(_terms(sample, self.reach_hz, len(self.gain)) @ np.concatenate([self.gain, self.image]))


def fixed_filter(samples: list[Sample]) -> Suspect | None:
    responses: dict[Setting, _Response] = {}
    for setting in dict.fromkeys(sample.setting for sample in samples):
        if response := _response([sample for sample in samples if sample.setting == setting]):
            responses[setting] = response
    if not responses:
        return None
    setting, worst = max(responses.items(), key=lambda each: abs(each[1].gain_error) + each[1].ripple)
    effects = []
    if abs(worst.gain_error) >= LEAST_ERROR or worst.ripple < LEAST_ERROR:
        error = abs(1 + worst.gain_error) - 1
        effects.append(f"magnitudes are {plain(100 * abs(error))} % too {'high' if error > 0 else 'low'}")
    if worst.ripple >= LEAST_ERROR:
        effects.append(f"each phase ripples by {plain(100 * worst.ripple)} %")

    def removed(sample: Sample) -> Observation:
        if sample.setting not in responses:
            return sample.seen
        return sample.seen.with_phasors(sample.seen.phasors_pu - responses[sample.setting].errors(sample))

    return Suspect(
        "fixed-filter",
        f"the filter does not follow the frequency: at {plain(worst.reach_hz)} Hz from nominal, "
        f"{' and '.join(effects)} ({setting})",
        "Track the frequency, or correct the filter's response with the frequency that is measured.",
        removed,
    )


def _response(samples: list[Sample]) -> _Response | None:
    steady = [each for each in samples if not (each.point.signal.modulation or each.point.signal.step)]
    away = [_thinned(each) for each in steady if _reach_hz([each]) > NEAR_NOMINAL_HZ]
    away = [each for each in away if np.isfinite(each.seen.phasors_pu).all()]
    clean = [each for each in away if is_plain(each)]
    fitted = clean if _reach_hz(clean) > 0.9 * _reach_hz(away) else away
    offsets_hz = np.concatenate([[0], *map(offset_hz, fitted)])
    if not offsets_hz.min() < 0 < offsets_hz.max():
        return None
    # Few terms for the frequencies, so that a fault at one or two of them cannot be fitted.
    count = min(_MOST_GAIN_TERMS, max(1, len(np.unique(np.abs(offsets_hz).round(1))) // 2))
    reach_hz, terms, errors = _reach_hz(fitted), [], []
    for sample in fitted:
        true = true_phasors(sample.point.signal, sample.seen)
        terms.append((_terms(sample, reach_hz, count) / true[..., None]).reshape(true.size, -1))
        errors.append((sample.seen.phasors_pu / true - 1).ravel())
    matrix, wanted = np.vstack(terms), np.concatenate(errors)
    weights = np.linalg.lstsq(np.vstack([matrix.real, matrix.imag]), np.concatenate([wanted.real, wanted.imag]))[0]
    modelled = matrix @ weights
    if np.abs(modelled).max() < LEAST_ERROR or np.linalg.norm(wanted - modelled) > _MOST_LEFT * np.linalg.norm(wanted):
        return None
    return _Response(reach_hz, weights[:count], weights[count:])


def _terms(sample: Sample, reach_hz: float, gain_terms: int) -> NDArray[np.complex128]:
    """By channel, report and term. The images cancel in the positive sequence."""
    signal, seen = sample.point.signal, sample.seen
    true, share = true_phasors(signal, seen), np.clip(offset_hz(sample) / reach_hz, -1, 1)
    single = np.array([[each.measures != "positive"] for each in seen.readings])
    image = single * true.conj() * np.exp(-4j * np.pi * signal.nominal_hz * seen.seconds)
    gains = [true * share ** (2 * power) for power in range(1, gain_terms + 1)]
    return np.stack([*gains, *(image * part * share**power for power in (1, 2) for part in (1, 1j))], axis=-1)


def _reach_hz(samples: list[Sample]) -> float:
    return max((float(np.abs(offset_hz(sample)).max(initial=0)) for sample in samples), default=0)


def _thinned(sample: Sample) -> Sample:
    return sample if sample.point.signal.ramp else sample._replace(seen=sample.seen.part(slice(_MOST_REPORTS)))
