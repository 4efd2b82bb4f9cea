"""A record on disk, as the runner sees it."""

from __future__ import annotations

from gridproof.core.catalogue import Check
from gridproof.core.errors import DeviceLost
from gridproof.core.record import Device
from gridproof.formats.comtrade.records.finding import Files
from gridproof.formats.comtrade.records.loading import beyond_limits, encoding_of, steps_between_rates
from gridproof.formats.comtrade.records.plots import BUCKETS, FEW_BUCKETS
from gridproof.formats.comtrade.records.verdicts import Audit, audit_record
from gridproof.targets.files import FileBench
from gridproof.targets.manifest import Options
from gridproof_reference.comtrade import Config, Stamp
from gridproof_reference.comtrade.clauses import clause_of_record

_MOST_PLOTTED_FINELY = 50


def record_benches(records: list[Files], options: Options) -> list[RecordBench]:
    encoding, buckets = encoding_of(options), BUCKETS if len(records) <= _MOST_PLOTTED_FINELY else FEW_BUCKETS
    return [RecordBench(files[0].name, files, encoding, buckets) for files in records]


class RecordBench(FileBench):
    fixtures = ("comtrade_record",)

    def __init__(self, name: str, files: Files, encoding: str | None, buckets: int = BUCKETS) -> None:
        super().__init__(name, str(files[0]))
        self._files, self._encoding, self._buckets = files, encoding, buckets
        self.files = list(files)
        self._audit: Audit | None = None

    def comtrade_record(self) -> Audit:
        if self.lost:
            raise DeviceLost(self.lost)
        if self._audit is None:
            try:
                if why := beyond_limits(self._files, loaded=False):
                    raise DeviceLost(why)
                self._audit = audit_record(self._files, self._encoding, self._buckets)
            except OSError as error:
                raise DeviceLost(f"{error.filename or self.target}: {error.strerror}") from None
        return self._audit

    def clause_of(self, check: Check) -> str:
        config = self._audit.reading.config if self._audit else None
        return clause_of_record(config.revision, check.clause) if config else check.clause

    def describe(self) -> Device:
        device = Device(name=self.name, target=self.target, scope={"Files": ", ".join(f.name for f in self._files)})
        if self._audit and (config := self._audit.reading.config):
            device.identity = _identity(config, self._audit.reading.rows)
            device.scope["Checked against"] = f"the {config.revision} revision"
            device.scope["Text read as"] = self._audit.reading.encoding or "unknown"
            if steps := steps_between_rates(config):
                device.scope["Between two rates"] = steps
            device.plots = self._audit.plots
        return device


def _identity(config: Config, rows: int) -> dict[str, str]:
    rates = ", ".join(dict.fromkeys(f"{rate.samp_hz:g}" for rate in config.rates))
    return {
        "Station": config.station_name,
        "Recorder": config.rec_dev_id,
        "Channels": f"{len(config.analogs)} analog, {len(config.statuses)} status",
        "Samples": f"{rows} in {config.ft}, " + (f"at {rates} Hz" if config.has_rates else "with no fixed rate"),
        "Start": _when(config.start),
        "Trigger": _when(config.trigger),
    }


def _when(at: Stamp | None) -> str:
    if at is None:
        return "unknown"
    fraction = f"{at.nanosecond:09}".removesuffix("000")
    return f"{at.year}-{at.month:02}-{at.day:02} {at.hour:02}:{at.minute:02}:{at.second:02}.{fraction}"
