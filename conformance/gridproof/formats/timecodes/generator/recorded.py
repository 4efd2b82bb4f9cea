"""Checks or converts a recording of either code."""

from __future__ import annotations

import csv
from pathlib import Path

from gridproof.core.errors import UsageError
from gridproof.formats.timecodes.generator.bench import FramesBench
from gridproof.formats.timecodes.generator.verdicts import TITLES, audit_of
from gridproof.formats.timecodes.profile import claims_of
from gridproof.formats.timecodes.recordings import reading as recordings
from gridproof.formats.timecodes.recordings.csv_export import IRIGB_COLUMNS, WWVB_COLUMNS, irigb_rows, wwvb_rows
from gridproof.targets.files import FileBench, writing
from gridproof.targets.manifest import Options
from gridproof_reference.irigb.audit import ClockAudit
from gridproof_reference.timecode.audit import FrameAudit
from gridproof_reference.waveforms.framing import Code


class RecordingBench(FramesBench, FileBench):
    def __init__(self, code: Code, path: Path, options: Options) -> None:
        super().__init__(path.name, str(path), code, claims_of(options))
        self.fixtures = (f"{code}_frames",)
        # Read at once, so that a file that cannot be read is a mistake of usage and not a verdict.
        self.audit = audit_of(code, recordings.read_recording(path, code), self.claims)
        self.lost = recordings.shortfall(path)
        if channel := recordings.channel_read(path, code):
            self.scope["Channel"] = channel

    def read_frames(self) -> FrameAudit:
        assert self.audit
        return self.audit


def convert(code: Code, source: Path, destination: Path, options: Options) -> list[str]:
    """Reads the file twice, since what shows the sign of IRIG-B's offset may come last."""
    if destination.suffix.lower() != ".csv":
        raise UsageError(f"{destination}: a recording of {TITLES[code]} converts to .csv")
    claims = claims_of(options)
    audit = audit_of(code, recordings.read_recording(source, code), claims)
    if not audit.frames:
        raise UsageError(f"{source} holds no whole frame of {TITLES[code]}")
    frames, notes = recordings.read_recording(source, code), list(filter(None, [recordings.shortfall(source)]))
    if isinstance(audit, ClockAudit):
        rows = irigb_rows(frames, audit.followed, claims.first_year, claims.tzinfo)
        if not audit.conventions.year:
            notes.append(f"The code has no year, and is taken to start in {claims.first_year}; see --first-year.")
        if not audit.conventions.control:
            notes.append(f"The code has no offset, and is taken to be in {claims.zone or 'UTC; see --zone'}.")
        elif audit.has_offset and not audit.sign:
            notes.append("The offset was subtracted, as in C37.118; for IEEE 1344 give --offset-sign add.")
    else:
        rows = wwvb_rows(frames, claims.first_year)
    exported = 0
    with writing(destination) as (unfinished,), unfinished.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, WWVB_COLUMNS if code == "wwvb" else IRIGB_COLUMNS)
        table.writeheader()
        for row in rows:
            table.writerow({name: int(value) if isinstance(value, bool) else value for name, value in row.items()})
            exported += 1
    doubtful = "; the others are in doubt" if exported < audit.frames else ""
    return [f"{destination}: the times of {exported} of {audit.frames} frames{doubtful}.", *notes]
