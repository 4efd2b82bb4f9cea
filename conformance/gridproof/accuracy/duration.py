"""How long a plan will take, and what of it cannot be measured, to be told before it starts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection

from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.signal_bench import Pace, Setting, list_settings
from gridproof.core.text import counted
from gridproof_reference.phasor.plans import Point
from gridproof_reference.phasor.signals import Signal

_MEAN_WAIT_FOR_A_SECOND_S = 0.5


def signal_time_s(point: Point, setting: Setting, pace: Pace) -> float:
    waits = point.start_s is not None and point.on_second
    return pace.settling_s(setting) + pace.reading_s(point, setting) + _MEAN_WAIT_FOR_A_SECOND_S * waits


def planned(claims: Claims, settings: list[Setting], ids: Collection[str]) -> list[tuple[Point, Setting]]:
    return [
        (point, setting)
        for test in claims.tests
        if check_id(test) in ids and (accuracy_class := claims.class_for(test)) is not None
        for setting in settings
        for point in test.points(accuracy_class, setting.nominal_hz, setting.frames_per_s, claims.plan)
    ]


def duration_estimate(points: list[tuple[Point, Setting]], pace: Pace) -> str:
    if not points:
        return ""
    settings = list(dict.fromkeys(setting for _, setting in points))
    length = duration(sum(signal_time_s(point, setting, pace) for point, setting in points))
    signals = counted(len(points), "signal")
    return f"the accuracy plan has {signals} at {list_settings(settings)}, and {length} of signal time"


def refusals(claims: Claims, settings: list[Setting], ids: Collection[str], refusal: Callable[[Signal], str]) -> str:
    """Sentences to follow the estimate: which signals of the plan the source cannot make, and why."""
    tests_by_reason: dict[str, list[str]] = {}
    for name in map(check_id, claims.tests):
        points = planned(claims, settings, [name]) if name in ids else []
        for why, count in Counter(filter(None, (refusal(point.signal) for point, _ in points))).items():
            share = "all" if count == len(points) else f"{count} of {len(points)} signals"
            tests_by_reason.setdefault(why, []).append(f"{name} ({share})")
    return "".join(
        f". Not measurable with this source: {', '.join(tests)}, because {why}"
        for why, tests in tests_by_reason.items()
    )


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
