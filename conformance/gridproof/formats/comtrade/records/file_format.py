"""COMTRADE records as a file format: what `check` and `convert` call."""

from __future__ import annotations

from pathlib import Path

from gridproof.core.errors import DeviceLost, UsageError
from gridproof.core.record import Device
from gridproof.formats.comtrade.records.finding import (
    EXTENSIONS,
    Files,
    extension,
    record_files,
    records_in,
    records_named,
)
from gridproof.formats.comtrade.records.loading import beyond_limits, encoding_of
from gridproof.formats.comtrade.records.verdicts import Audit, audit_record
from gridproof.targets.files import FileBench, FileReader
from gridproof.targets.manifest import Options
from gridproof_reference.comtrade import Config, Stamp


class RecordBench(FileBench):
    """One record on disk, as the runner sees it."""

    fixtures = ("comtrade_record",)

    def __init__(self, name: str, files: Files, encoding: str | None) -> None:
        super().__init__(name, str(files[0]))
        self._files, self._encoding = files, encoding
        self._audit: Audit | None = None

    def comtrade_record(self) -> Audit:
        if self.lost:
            raise DeviceLost(self.lost)
        if self._audit is None:
            try:
                if why := beyond_limits(self._files, loaded=False):
                    raise DeviceLost(why)
                self._audit = audit_record(self._files, self._encoding)
            except OSError as error:
                raise DeviceLost(f"{error.filename or self.target}: {error.strerror}") from None
        return self._audit

    def describe(self) -> Device:
        device = Device(name=self.name, target=self.target, scope={"Files": ", ".join(f.name for f in self._files)})
        if self._audit and (config := self._audit.reading.config):
            device.identity = _identity(config, self._audit.reading.rows)
            device.scope["Checked against"] = f"the {config.revision} revision"
            device.scope["Text read as"] = self._audit.reading.encoding or "unknown"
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


class RecordReader(FileReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        if path.is_dir():
            return bool(records_in(path))
        return extension(path) in EXTENSIONS and extension(record_files(path)[0]) == ".cfg"

    def suspects(self, path: Path) -> bool:
        # With no CFG beside it, a .dat is often a raw log of a link, so the other formats are asked first.
        return extension(path) in EXTENSIONS

    def benches(self, paths: list[Path], options: Options) -> list[FileBench]:
        records, encoding = records_named(paths), encoding_of(options)
        if not records:
            raise UsageError(f"{paths[0]} holds no COMTRADE record")
        return [RecordBench(files[0].name, files, encoding) for files in records]

    def files_in(self, folder: Path) -> list[Path]:
        return [path for files in records_in(folder) for path in files]

    def convert(self, source: Path, destination: Path, options: Options) -> list[str]:
        from gridproof.formats.comtrade.records import converting

        return converting.convert(source, destination, options)
