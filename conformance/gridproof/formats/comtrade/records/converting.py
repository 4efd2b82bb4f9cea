"""`gridproof convert` of a COMTRADE record."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gridproof.core.errors import UsageError
from gridproof.core.text import printable
from gridproof.formats.comtrade.records.csv_file import write_csv
from gridproof.formats.comtrade.records.finding import record_files
from gridproof.formats.comtrade.records.loading import load_record, steps_between_rates
from gridproof.targets.files import writing
from gridproof.targets.manifest import Options
from gridproof_reference import comtrade
from gridproof_reference.comtrade import DataType, Record, conversion, rules
from gridproof_reference.comtrade.conversion import Conversion
from gridproof_reference.comtrade.phasor_streams import to_stream
from gridproof_reference.comtrade.record import REVISIONS
from gridproof_reference.comtrade.resampling import resample
from gridproof_reference.comtrade.sample_checks import DAMAGED_END, LOST_SAMPLES, NO_TIMES
from gridproof_reference.findings import Severity

_RAW_LOGS = (".bin", ".raw", ".c37118")
_PARTS = (".cfg", ".dat", ".hdr", ".inf")


def convert(source: Path, destination: Path, options: Options) -> list[str]:
    suffix = destination.suffix.lower()
    if suffix not in (".cfg", ".cff", ".csv", *_RAW_LOGS):
        raise UsageError(f"{destination}: a record converts to .cfg, .cff or .csv, and a phasor record also to .bin")
    record, reading = load_record(source, options)
    inputs = list(record_files(source))
    doubts = tuple(f"in the source, {f}" for f in reading.findings if f.changes_data or f.rule is rules.TEXT_ENCODING)
    if steps := steps_between_rates(record.config):
        doubts += (f"between two rates, {steps}",)
    if suffix in (".cfg", ".cff"):
        return write_record(
            Conversion(record, (*reading.discarded, *_splices(record, reading)), doubts), inputs, destination, options
        )
    doubts += tuple(f"not read: {each}" for each in reading.discarded)
    for flag in ("revision", "data-type", *(["rate"] if suffix in _RAW_LOGS else [])):
        if options.get(flag):
            raise UsageError(f"--{flag} has no meaning for {destination.name}")
    _protect(inputs, [destination])
    wrong = _wrong_numbers(record, reading)
    with refusing(source):
        if suffix == ".csv":
            made = _at_rate(record, options)
            lines = _accepted((*wrong, *made.losses), doubts, options)
            with writing(destination) as (path,):
                write_csv(made.record, path)
            return [*lines, f"{destination}: {len(made.record)} rows"]
        log = to_stream(record)
    lines = _accepted((*wrong, *log.losses), (*doubts, *log.notes), options)
    with writing(destination) as (path,):
        path.write_bytes(log.data)
    return [*lines, f"{destination}: a configuration and {len(record)} data frames"]


def _splices(record: Record, reading: comtrade.Reading) -> list[str]:
    """Binary data of the wrong length whose numbers jump have lost or gained bytes there, perhaps in mid-sample."""
    is_resized = any(each.rule in (rules.DAT_SAMPLE_COUNT, rules.BINARY_WHOLE_SAMPLES) for each in reading.findings)
    at_the_end = [f"the true values of the last sample: {f}" for f in reading.findings if f.field == DAMAGED_END]
    if record.config.ft is DataType.ASCII or not is_resized:
        return at_the_end
    if len(record) == 1:
        return ["the true values of the only sample, since no second one shows how wide it is"]
    jumps = np.flatnonzero(np.diff(record.numbers.astype(np.int64)) != 1)
    why = "where the numbering jumps in data of the wrong length"
    return [f"the true values from sample {jumps[0] + 1} on, {why}"] if len(jumps) else at_the_end


def _wrong_numbers(record: Record, reading: comtrade.Reading) -> list[str]:
    """A CSV or a log has a time and a state in every row, so where the record lacks these they would be made up."""
    losses = _splices(record, reading)
    for finding in reading.findings:
        is_untimed = finding.rule is rules.DAT_TIMESTAMP_ORDER and not record.config.has_rates
        if is_untimed or finding.field in (NO_TIMES, LOST_SAMPLES):
            losses.append(f"the true times of the samples: {finding}")
        elif finding.rule is rules.ASCII_STATUS_VALUE and finding.changes_data:
            losses.append(f"the true state of a status channel: {finding}")
    return losses


def write_record(source: Conversion, inputs: list[Path], destination: Path, options: Options) -> list[str]:
    """Write a CFF, or a CFG with its files, in the form that the flags ask for."""
    single = destination.suffix.lower() == ".cff"
    revision, ft = _form(source.record.config, options, single=single)
    with refusing(inputs[0]):
        resampled = _at_rate(source.record, options)
        made = conversion.convert(resampled.record, revision, ft)
        contents = comtrade.write(made.record, cff=single)
    case = str.upper if destination.suffix.isupper() else str.lower
    files = {destination.with_suffix(case(f".{kind}")): data for kind, data in contents.items() if kind[:2] != "cf"}
    files[destination] = contents["cff" if single else "cfg"]
    _protect(inputs, list(files))
    if not single:
        _refuse_strays(destination, list(files))
    lines = _accepted((*source.losses, *resampled.losses, *made.losses), (*source.notes, *made.notes), options)
    findings = comtrade.scan({path.name: data for path, data in files.items()}).findings
    lines += [f"not fixed: {each}" for each in findings if each.severity is Severity.FAIL]
    with writing(*files) as paths:
        for path, data in zip(paths, files.values(), strict=True):
            try:
                path.write_bytes(data)
            except OSError as error:  # That of a full disk names no file.
                raise OSError(error.errno, error.strerror, str(path)) from None
    return [*lines, f"{destination}: {len(made.record)} samples, revision {revision}, {ft}"]


@contextlib.contextmanager
def refusing(source: Path) -> Iterator[None]:
    """Tells the user why the oracle would not convert a file."""
    try:
        yield
    except ValueError as error:
        raise UsageError(f"{source} cannot be converted: {printable(str(error))}") from None


def _form(config: comtrade.Config, options: Options, *, single: bool) -> tuple[int, DataType]:
    """What is not asked for stays as it is, unless only 2013 has the rest."""
    name, year = options.get("data-type", config.ft).upper(), options.get("revision")
    if name not in DataType.__members__:
        raise UsageError(f"--data-type: should be one of {', '.join(DataType)}, not {name!r}")
    if year and year not in map(str, REVISIONS):
        raise UsageError(f"--revision: should be one of {', '.join(map(str, REVISIONS))}, not {year!r}")
    needs_2013 = single or name.endswith("32")
    if needs_2013 and year not in (None, "2013"):
        what = "a .cff file; write a .cfg" if single else f"{name} data; give --data-type ASCII or BINARY"
        raise UsageError(f"--revision: {year} cannot have {what}")
    return 2013 if needs_2013 else int(year or config.revision), DataType(name)


def _at_rate(record: Record, options: Options) -> Conversion:
    if "rate" not in options:
        return Conversion(record)
    try:
        rate_hz = float(options["rate"])
    except ValueError:
        rate_hz = math.nan
    if not 0 < rate_hz < math.inf:
        raise UsageError(f"--rate: should be a positive number of samples a second, not {options['rate']!r}")
    return resample(record, rate_hz)


def _accepted(losses: Sequence[str], notes: Sequence[str], options: Options) -> list[str]:
    if losses and not options.get("lossy"):
        listed = (f"  {printable(each)}" for each in losses)
        raise UsageError(
            "\n".join(["this conversion would lose:", *listed, "Nothing was written; --lossy accepts the loss."])
        )
    return [*(f"note: {each}" for each in notes), *(f"lost: {each}" for each in losses)]


def _protect(inputs: list[Path], outputs: list[Path]) -> None:
    for path in outputs:
        if path.is_dir():
            raise UsageError(f"{path} is a folder; name another file")
        for written in (path, path.with_name(f"{path.name}.part")):
            if written.exists() and any(written.samefile(each) for each in inputs):
                raise UsageError(f"{written} is part of the input; name another file")


def _refuse_strays(destination: Path, outputs: list[Path]) -> None:
    """A reader would take an older file of the same name for part of the new record."""
    for path in destination.parent.glob("*"):
        related = path.stem.lower() == destination.stem.lower() and path.suffix.lower() in _PARTS
        if related and not any(each.exists() and path.exists() and each.samefile(path) for each in outputs):
            raise UsageError(f"{path} would be read as part of the new record; remove it or name another file")
