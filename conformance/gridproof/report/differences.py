"""What changed between two reports."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gridproof.core.numbers import plain
from gridproof.core.record import Margin, Report, Result

_NOTICEABLE_SHARE_OF_LIMIT = 0.001


class Differences(NamedTuple):
    verdicts: list[str]
    margins: list[str]


def differences(old: Report, new: Report) -> Differences:
    """Devices are paired by name, unless each report has only one. What either run left out is skipped."""
    alone = len(old.devices) == len(new.devices) == 1
    before, after = ({(each.id, "" if alone else each.device): each for each in one.results} for one in (old, new))
    devices = [*old.devices, *new.devices]
    left_out = {(check, "" if alone else device.name) for device in devices for check in device.not_selected}
    comparable = left_out.isdisjoint(before | after)
    verdicts = [f"verdict: {old.verdict} -> {new.verdict}"] if comparable and old.verdict != new.verdict else []
    margins = []
    for key in (key for key in before | after if key not in left_out):
        was, now, name = before.get(key), after.get(key), " on ".join(filter(None, key))
        if not (was and now and was.verdict == now.verdict):
            change = " -> ".join(each.verdict if each else "absent" for each in (was, now))
            verdicts.append(f"{name}: {change}{f': {now.summary}' if now else ''}")
        if was and now:
            margins += [f"{name}: {line}" for line in _margin_changes(was, now)]
    return Differences(verdicts, margins)


def _margin_changes(was: Result, now: Result) -> Iterator[str]:
    earlier = {margin.quantity: margin for margin in was.margins}
    for margin in now.margins:
        if (old := earlier.get(margin.quantity)) and _moved(old, margin):
            yield f"{margin.quantity} {_in_words(old)} -> {_in_words(margin)}, now at {margin.where}"


def _moved(old: Margin, new: Margin) -> bool:
    if old.worst is None or new.worst is None or old.limit != new.limit:
        return (old.worst, old.limit) != (new.worst, new.limit)
    return abs(old.worst - new.worst) > _NOTICEABLE_SHARE_OF_LIMIT * new.limit


def _in_words(margin: Margin) -> str:
    if margin.worst is None:
        return "no finite value"
    return f"{plain(margin.worst, 4)} {margin.unit} (margin {margin.limit - margin.worst:+.4g})"
