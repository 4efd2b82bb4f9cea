"""Saves each point as it finishes, so that a plan of hours can be taken up again."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.accuracy.signal_bench import Observation, Reading, Setting, TaggedFrame
from gridproof.core.errors import HarnessError, UsageError
from gridproof_reference.phasor.plans import Plan, Point

SUFFIX = ".points.jsonl"
_VERSION = 2
"""Version 1 has the same form, and is of the first release's plan."""
_EARLIER = "earlier"


def saved_points(folder: Path, target: str) -> Path:
    """The file in which an earlier run kept this target's points."""
    for path in sorted(folder.glob(f"*{SUFFIX}")):
        header = next(_entries(path), {})
        if header.get("points_version") in (1, _VERSION) and header.get("target") == target:
            return path
    raise UsageError(f"--resume: {folder} holds no saved points of {target}; name the --out of the run to go on with")


class Checkpoint:
    def __init__(self, path: Path | None, target: str, bench: dict[str, Any], earlier: Path | None) -> None:
        """`bench` is all that must be the same for an earlier point to stand."""
        self._path = path
        self._header = {"points_version": _VERSION, "target": target, "started": f"{datetime.now(UTC):%F %R} UTC"}
        self._header["bench"] = bench = json.loads(json.dumps(bench))
        self._saved: dict[str, dict[str, Any]] = {}
        self._reused: set[str] = set()
        if earlier:
            self._header, *entries = _entries(earlier)
            before = self._header.get("bench")
            if changed := [key for key in bench if not isinstance(before, dict) or _differ(before, bench, key)]:
                raise HarnessError(f"--resume: {', '.join(changed)} changed since {earlier} was saved; start anew")
            self._saved = {_key(entry.get("key")): entry for entry in entries}
        if path and path.exists() and not (earlier and path.samefile(earlier)):
            _set_aside(path)
        self._write("w", self._header, *self._saved.values())

    @property
    def stored_plan(self) -> Plan | None:
        return "first" if self._header.get("points_version") == 1 else None

    def observe(self, setting: Setting, point: Point, patience: float, anew: Callable[[], Observation]) -> Observation:
        key = _key([setting, asdict(point.signal), point.seconds, point.start_s, patience])
        if key in self._saved and (seen := _observation(self._saved[key])):
            self._reused.add(key)
            return seen
        seen = anew()
        self._write("a", {"key": json.loads(key), **_entry(seen)})
        return seen

    def remarks(self) -> dict[str, str]:
        resumed = f"{len(self._reused)} signals were measured in the run of {self._header.get('started')}"
        return {"Resumed": resumed} if self._reused else {}

    def _write(self, mode: str, *entries: dict[str, Any]) -> None:
        if self._path is None:
            return
        # The earlier file may be this one, and must outlive an interruption here.
        path = self._path if mode == "a" else self._path.with_suffix(".part")
        try:
            with path.open(mode, encoding="utf-8") as file:
                file.writelines(json.dumps(entry) + "\n" for entry in entries)
            path.replace(self._path)
        except OSError as error:
            raise HarnessError(f"{self._path}: {error.strerror}") from None


def _differ(before: dict[str, Any], now: dict[str, Any], key: str) -> bool:
    """What a device tells only when asked may be known to one run and not to the other."""
    return before.get(key) is not None and now[key] is not None and before[key] != now[key]


def _set_aside(path: Path) -> None:
    """Forgetting --resume should not cost hours of points."""
    try:
        if any("key" in entry for entry in _entries(path)):
            (folder := path.with_name(_EARLIER)).mkdir(exist_ok=True)
            path.replace(folder / path.name)
    except OSError as error:
        raise HarnessError(f"{error.filename}: {error.strerror}") from None


def _key(fields: object) -> str:
    """The same whether a number was given as 60 or 60.0, and whatever optional parts a signal gains in time."""

    def given(pairs: list[tuple[str, object]]) -> dict[str, object]:
        return {name: value for name, value in pairs if value is not None}

    return json.dumps(json.loads(json.dumps(fields), parse_int=float, object_pairs_hook=given), sort_keys=True)


def _entries(path: Path) -> Iterator[dict[str, Any]]:
    """A line that was cut short is left out, and its point is measured again."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for line in file:
                try:
                    entry = json.loads(line)
                except (ValueError, RecursionError):
                    continue
                if isinstance(entry, dict):
                    yield entry
    except OSError as error:
        raise UsageError(f"--resume: {path}: {error.strerror}") from None


def _entry(seen: Observation) -> dict[str, Any]:
    readings = [
        {
            "about": [each.channel, each.measures, each.is_current, each.float_dfreq],
            "offsets": each.offsets,
            "rows": np.array([each.phasors_pu.real, each.phasors_pu.imag, each.frequency_hz, each.rocof_hz_s]).tolist(),
        }
        for each in seen.readings
    ]
    frames = [[each.soc, each.fraction_s, each.data.hex()] for each in seen.frames]
    return {"seconds": seen.seconds.tolist(), "readings": readings, "frames": frames}


def _observation(entry: dict[str, Any]) -> Observation | None:
    try:
        seconds, readings = np.array(entry["seconds"], float), []
        for each in entry["readings"]:
            channel, measures, is_current, float_dfreq = each["about"]
            re, im, hz, rocof = np.array(each["rows"], float).reshape(4, len(seconds))
            offsets = tuple(map(int, each.get("offsets", ())))
            readings.append(Reading(channel, measures, re + 1j * im, hz, rocof, is_current, float_dfreq, offsets))
        frames = [TaggedFrame(int(soc), float(s), bytes.fromhex(data)) for soc, s, data in entry.get("frames", ())]
        whole = readings and seconds.size and len(frames) in (0, len(seconds))
        return Observation(seconds, readings, frames) if whole else None
    except (KeyError, TypeError, ValueError):
        return None
