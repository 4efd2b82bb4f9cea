"""The primary values that stand for 1 per unit, and whether whole counts carry them finely enough."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.signal_bench import Setting
from gridproof.core.errors import UsageError
from gridproof_reference.phasor import classes
from gridproof_reference.phasor.limits import LEVEL_TVE_PERCENT, RFE, TEST_ACCURACY_RATIO, TVE
from gridproof_reference.sv.frames import AMPERES_PER_COUNT, VOLTS_PER_COUNT

_LOWEST_PU = 0.1
_HIGHEST_PEAK_PU = 2 * math.sqrt(2)
_WORST_PHASOR_COUNTS = 0.5 * 4 / math.pi / math.sqrt(2)
"""The rms fundamental of a square wave of half a count, which no rounding exceeds."""
_ROCOF_NOISE = {"P": 0.22, "M": 0.055}
"""Times the nominal frequency squared, over the rms value in counts: the most that rounding adds to the ROCOF of
class P's reference estimator. Class M may filter for longer, and is taken to leave a quarter of it."""


class _Kind(NamedTuple):
    key: str
    unit: str
    per_count: float
    resolution: str
    letters: str
    """Those with which the name of such a channel usually starts a word."""
    unjudged: float
    """What is sent if no channel is of this kind."""


_VOLTS = _Kind("volts", "V", VOLTS_PER_COUNT, "10 mV", "VU", 100_000.0)
_AMPERES = _Kind("amperes", "A", AMPERES_PER_COUNT, "1 mA", "I", 1000.0)


class Primaries(NamedTuple):
    volts: float
    amperes: float

    @property
    def rounding_percent(self) -> float:
        """The most TVE that rounding can cause in any test, rounded up."""
        counts = _LOWEST_PU * min(self.volts / VOLTS_PER_COUNT, self.amperes / AMPERES_PER_COUNT)
        return math.ceil(1e6 * _WORST_PHASOR_COUNTS / counts) / 1e4


def primaries_for(keys: SvKeys, channels: Sequence[Channel], claims: Claims) -> Primaries:
    """Raises UsageError."""
    found = Primaries(_primary(_VOLTS, keys.volts, channels), _primary(_AMPERES, keys.amperes, channels))
    unplaced = [each for each in channels if _kind_of(each) is None and each.rated not in found]
    if unplaced and not (keys.volts or keys.amperes):
        raise UsageError(
            f"channels: the name {unplaced[0].name!r} does not tell a voltage from a current; give the primary values "
            "as `volts` and `amperes` in [source.sv]"
        )
    for kind, value in zip((_VOLTS, _AMPERES), found, strict=True):
        _require_range(kind, value, claims)
    return found


def _kind_of(channel: Channel) -> _Kind | None:
    """As in VA, Bus 1 UL1, LINE2_I1 or IAWPM."""
    words = re.findall(r"[A-Z0-9]+", channel.name.upper())
    initials = {word[0] for word in words if re.fullmatch(r"[VUI]([ABCRSTP1+]|L[123]|POS|)N?([A-Z]?PM|MAG)?", word)}
    kinds = [kind for kind in (_VOLTS, _AMPERES) if initials & set(kind.letters)]
    return kinds[0] if len(kinds) == 1 else None


def _primary(kind: _Kind, given: float | None, channels: Sequence[Channel]) -> float:
    if given:
        return given
    rated = sorted({each.rated for each in channels if _kind_of(each) is kind})
    if len(rated) > 1:
        raise UsageError(
            f"channels: some are rated {rated[0]:g} {kind.unit} and some {rated[-1]:g} {kind.unit}, but a stream has "
            f"one primary value; give it as `{kind.key}` in [source.sv]"
        )
    return rated[0] if rated else kind.unjudged


def _require_range(kind: _Kind, value: float, claims: Claims) -> None:
    if value * _HIGHEST_PEAK_PU / kind.per_count >= 2**31:
        raise UsageError(f"a rated value of {value:g} {kind.unit} overflows the 32 bits of Sampled Values in the tests")
    counts, limit = _least_counts(claims)
    if value < (least := counts * kind.per_count):
        raise UsageError(
            f"a rated value of {value:g} {kind.unit} is too small for Sampled Values: rounding to {kind.resolution} "
            f"could use over a quarter of the limit on {limit}. The stream carries primary values, so set the PMU "
            f"and `rated` in [[channels]] to {math.ceil(least)} {kind.unit} or more"
        )


def _least_counts(claims: Claims) -> tuple[float, str]:
    """The rated rms value at which rounding takes the source's share of a limit, and which limit that is."""
    tve_percent, needs = LEVEL_TVE_PERCENT, []
    if name := claims.performance_class:
        nominal_hz = max(claims.nominal_hz, default=60)
        setting = Setting(nominal_hz, nominal_hz)
        tve_percent = min(tve_percent, claims.limit(classes.MAGNITUDE, TVE, name, setting) or math.inf)
        rfe_hz_s = claims.limit(classes.FREQUENCY, RFE, name, setting) or math.inf
        counts = TEST_ACCURACY_RATIO * _ROCOF_NOISE[name] * nominal_hz**2 / rfe_hz_s
        needs.append((counts, f"ROCOF error ({rfe_hz_s:g} Hz/s)"))
    counts = TEST_ACCURACY_RATIO * 100 * _WORST_PHASOR_COUNTS / _LOWEST_PU / tve_percent
    return max([*needs, (counts, f"TVE ({tve_percent:g} %)")])
