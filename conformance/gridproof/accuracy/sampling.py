"""What of a plan a fixed sampling rate can carry."""

from __future__ import annotations

from gridproof_reference.phasor.plans import HARMONIC_ORDERS, Point


def carried(points: list[Point], sample_hz: int | None) -> list[Point]:
    """A tone from half the sampling rate up would alias, so its point is left out."""
    if sample_hz is None:
        return points
    return [point for point in points if all(2 * tone.frequency_hz < sample_hz for tone in point.signal.tones)]


def sampling_remarks(sample_hz_by_nominal: dict[int, int]) -> dict[str, str]:
    """For a report's conclusions."""
    parts = []
    for nominal_hz, sample_hz in sample_hz_by_nominal.items():
        if lost := [order for order in HARMONIC_ORDERS if 2 * order * nominal_hz >= sample_hz]:
            parts.append(f"{sample_hz} samples/s cannot carry harmonics {lost[0]} to {lost[-1]} of {nominal_hz} Hz")
    return {"Sampling": f"{'; '.join(parts)}, so the signals that hold them are left out"} if parts else {}
