"""Offers a recording of a PMU's output to the same accuracy checks as a live device."""

from __future__ import annotations

import math
import tempfile
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gridproof.accuracy import wiring
from gridproof.accuracy.channels import Channel, observation_of, phasor_names, unlisted
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.responses import sizes_pu
from gridproof.accuracy.sampled_values.stream import ORDINARY_LIMITS
from gridproof.accuracy.sampling import carried, sampling_remarks
from gridproof.accuracy.signal_bench import Miswired, Observation, Pace, Setting, SignalBench, Unavailable
from gridproof.core.errors import UsageError
from gridproof.core.numbers import plain
from gridproof.core.record import Device
from gridproof.core.text import printable
from gridproof.formats.c37118.capture.arrays import Stream, read_c37118
from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.formats.comtrade.records.converting import refusing
from gridproof.formats.comtrade.records.loading import load_record
from gridproof.playback.manifest import MARK_PU, Manifest, PlannedRecord, Slot, load_manifest
from gridproof.playback.recordings import recordings_of
from gridproof.registry import REGISTRY
from gridproof.targets.files import FileBench, format_of
from gridproof.targets.manifest import Options
from gridproof_reference.c37118.frames import clean_name
from gridproof_reference.comtrade.phasor_streams import to_stream
from gridproof_reference.phasor.plans import AccuracyClass, Plan, Point, Test
from gridproof_reference.phasor.signals import Component, Signal

_MARK_TOLERANCE_PU = 0.2
_LEAST_MARK_TOLERANCE_S = 0.02
_ENDINGS: dict[str, Component] = {"A": "A", "B": "B", "C": "C", "1": "positive"}


def playback_benches(paths: list[Path], options: Options) -> list[FileBench]:
    """One for each recording that has the plan's channels, however many files it is spread over."""
    manifest = load_manifest(Path(options["manifest"]))
    streams = [(path, stream) for path in dict.fromkeys(paths) for stream in _streams_in(path, options)]
    recordings = recordings_of([(path, stream) for path, stream in streams if _channels_in(stream, manifest)])
    if not recordings:
        found = "; ".join(dict.fromkeys(phasor_names(each.measurements) for _, each in streams)) or "no data frames"
        raise UsageError(
            f"{paths[0]} has {found}, but none of the plan's channels; name them in the manifest's channels"
        )
    return [PlaybackBench(recording.path, manifest, recording.streams) for recording in recordings]


def _streams_in(path: Path, options: Options) -> list[Stream]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), refusing(path):
        # What keeps a file from being read whole is told by its own checks, which run beside these.
        warnings.simplefilter("ignore")
        log = path
        if format_of(REGISTRY, path, options).name != "capture":
            (log := Path(folder, path.name)).write_bytes(to_stream(load_record(path, options)[0]).data)
        try:
            return read_c37118(log, options.get("config"))
        except ValueError as error:
            raise UsageError(
                f"{printable(str(error))}. With --manifest, give what the PMU sent while the plan was played to it"
            ) from None


def _channels_in(stream: Stream, manifest: Manifest) -> list[Channel]:
    usual = [
        Channel(name=kind + ending, measures=measures, rated=rated)
        for kind, rated in (("V", manifest.volts), ("I", manifest.amperes))
        for ending, measures in _ENDINGS.items()
    ]
    found = [each for each in manifest.channels or usual if each.places_in(stream.measurements)]
    return found and (manifest.channels or found)


class RecordedSignalBench(SignalBench):
    repeatable = False
    without_latency = "latency aside, which a recording cannot show"

    def __init__(self, manifest: Manifest, streams: list[Stream]) -> None:
        super().__init__([manifest.setting], manifest.uncertainty_percent, Pace())
        self._manifest, self._streams = manifest, streams
        self.stored_plan = "first" if manifest.plan_version == 1 else None
        self.band_limited = not manifest.is_sampled_values
        self._well_played: set[str] = set()
        self._slots: dict[Signal, list[tuple[PlannedRecord, Slot]]] = {}
        for record in manifest.records:
            for slot in record.slots:
                self._slots.setdefault(slot.signal, []).append((record, slot))

    def plan(self, test: Test, accuracy_class: AccuracyClass, setting: Setting, plan: Plan) -> list[Point]:
        return carried(super().plan(test, accuracy_class, setting, plan), self._manifest.sample_hz)

    def remarks(self) -> dict[str, str]:
        manifest = self._manifest
        sampling = sampling_remarks({manifest.setting.nominal_hz: manifest.sample_hz}) if manifest.sample_hz else {}
        return sampling | ORDINARY_LIMITS if manifest.is_sampled_values else sampling

    def observe(self, setting: Setting, point: Point, patience: float = 1) -> Observation:
        why = Unavailable("the plan does not hold this signal")
        for record, slot in self._slots_for(point):
            try:
                stream = self._stream_at(record, slot.epoch_soc + sum(slot.judged_s) / 2)
                if record.file not in self._well_played:
                    self._require_mark(record)
                    self._well_played.add(record.file)
                return self._observation(stream, point, slot.epoch_soc, slot.judged_s)
            except Unavailable as unavailable:
                why = unavailable
        raise why

    def unjudged_channels(self) -> list[str]:
        return unlisted(self._streams[0].config, _channels_in(self._streams[0], self._manifest))

    def _slots_for(self, point: Point) -> Iterator[tuple[PlannedRecord, Slot]]:
        for record, slot in self._slots.get(point.signal, ()):
            first_s, last_s = slot.judged_s
            placed = point.start_s is None or math.isclose(first_s, point.start_s)
            if placed and last_s - first_s >= point.seconds - 1e-6:
                yield record, slot

    def _stream_at(self, record: PlannedRecord, soc: float) -> Stream:
        stream = next((each for each in self._streams if np.any(np.abs(each.measurements.soc - soc) <= 1)), None)
        if stream is None:
            since = datetime.fromtimestamp(record.start_soc, UTC)
            raise Unavailable(f"the recording lacks all or part of {record.file}, which starts at {since:%F %T} UTC")
        if (setting := setting_of(stream.config)) != self._manifest.setting:
            raise Unavailable(f"the device was set to {setting}, and the plan is for {self._manifest.setting}")
        return stream

    def _observation(self, stream: Stream, point: Point, soc: int, span_s: tuple[float, float]) -> Observation:
        channels = _channels_in(stream, self._manifest)
        return observation_of(stream.measurements, channels, self._manifest.setting, point, soc, span_s)

    def _dips_on_time(self, stream: Stream, rated: Point, record: PlannedRecord) -> bool:
        """Whatever the ratio."""
        before, during, after = (
            sizes_pu(self._observation(stream, rated, record.mark_soc, (second + 0.3, second + 0.7))).max()
            for second in (-1, 0, 1)
        )
        return bool(np.allclose([during / MARK_PU, after], before, rtol=_MARK_TOLERANCE_PU, atol=0))

    def _require_mark(self, record: PlannedRecord) -> None:
        """A record played at another time, or through other ratios, must not be held against the device."""
        nominal_hz = self._manifest.setting.nominal_hz
        stream, rated = self._stream_at(record, record.mark_soc), Point(0, Signal(nominal_hz, nominal_hz))
        at_rated = self._observation(stream, rated, record.mark_soc, (-0.7, -0.3))
        gains = wiring.own_gains(at_rated)
        errors_deg = wiring.angle_errors_deg(rated.signal, at_rated)
        misplaced = wiring.wrong_order(at_rated, errors_deg)
        for second, expected in ((-1, 1), (0, MARK_PU), (1, 1)):
            seen = self._observation(stream, rated, record.mark_soc, (second + 0.3, second + 0.7))
            for reading, gain in zip(seen.readings, gains, strict=True):
                size = np.median(np.abs(reading.phasors_pu))
                if abs(size / gain - expected) < _MARK_TOLERANCE_PU:
                    continue
                read = f"{reading.channel} reads {plain(round(size, 4))} per unit"
                why = f"{read} where the lead-in of {record.file} has {expected:g}"
                if self._dips_on_time(stream, rated, record):
                    raise Miswired(misplaced or f"{why}; check the ratios, and the channels in the manifest", at_rated)
                raise Unavailable(
                    f"{why}; check when the record was started, the device's clock, and the channels in the manifest"
                )
        # Mirrored phases may be a wrong sign of angle, which is the device's fault.
        if misplaced and not wiring.is_mirrored(rated.signal, at_rated):
            raise Miswired(misplaced, at_rated)
        seen = self._observation(stream, rated, record.mark_soc, (-0.7, 1.7))
        dipped_s = seen.seconds[np.abs(seen.readings[0].phasors_pu) < gains[0] * (1 + MARK_PU) / 2]
        late_s = (dipped_s.min() + dipped_s.max() - 1) / 2
        if abs(late_s) > max(1 / self._manifest.setting.frames_per_s, _LEAST_MARK_TOLERANCE_S):
            raise Unavailable(
                f"the dip in the lead-in of {record.file} is tagged {late_s:+.2g} s from its time; "
                "check when the record was started, and then the device's clock"
            )
        if wiring.is_rotated(errors_deg):
            raise Unavailable(
                f"every channel is {errors_deg[0]:+.0f} degrees from its phase, as with rotated phases or reversed "
                "polarity; check the wiring, and the channels in the manifest"
            )


class PlaybackBench(FileBench):
    fixtures = ("accuracy",)

    def __init__(self, path: Path, manifest: Manifest, streams: list[Stream]) -> None:
        super().__init__(f"{path.name}: IDCODE {streams[0].idcode}, against the plan", str(path))
        self._manifest, self._stream, bench = manifest, streams[0], RecordedSignalBench(manifest, streams)
        self._accuracy = Accuracy(manifest.claims, lambda: bench, lambda: self.evidence)

    def accuracy(self) -> Accuracy:
        return self._accuracy

    def describe(self) -> Device:
        stations = ", ".join(clean_name(pmu.station) for pmu in self._stream.config.pmus)
        form = "Sampled Values" if self._manifest.is_sampled_values else "COMTRADE records"
        return Device(
            name=self.name,
            target=self.target,
            identity={"Station": stations, "IDCODE": str(self._stream.idcode)},
            scope={
                "Accuracy claimed": self._manifest.claims.in_words(),
                "Signal source": f"{form}, played back",
                "Channels": ", ".join(each.name for each in _channels_in(self._stream, self._manifest)),
            },
            conclusions=self._accuracy.conclusions(),
            causes=self._accuracy.causes(),
        )
