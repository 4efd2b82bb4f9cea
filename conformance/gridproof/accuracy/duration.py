"""How long a plan will take, to be told before it starts."""

from __future__ import annotations

from collections.abc import Collection

from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.signal_bench import Pace, Setting, list_settings
from gridproof_reference.phasor.plans import Point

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
    return f"the accuracy plan has {len(points)} signals at {list_settings(settings)}, and {length} of signal time"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"
