"""`emulator://comtrade`: writes the record in a temporary folder, and checks it as any other."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Literal, NoReturn

from gridproof.core.catalogue import Check
from gridproof.core.errors import UsageError
from gridproof.core.record import Device
from gridproof.emulators.faults import find_fault
from gridproof.emulators.served import Address
from gridproof.formats.comtrade.emulator import record
from gridproof.formats.comtrade.emulator.faults import RECORD_FAULTS
from gridproof.formats.comtrade.records.bench import RecordBench
from gridproof.formats.comtrade.records.finding import records_named
from gridproof.formats.comtrade.records.verdicts import Audit
from gridproof.targets.bench import Bench
from gridproof.targets.folders import Folder
from gridproof.targets.profile import EMULATOR_SCHEME, Profile, Section, Target, emulator_options

FAULTS = {fault.name: fault for fault in RECORD_FAULTS}
_FORMS = {
    "ascii": record.ascii_record,
    "float32": record.float_record,
    "cff": record.single_file,
    "phasor": record.phasor_record,
    "two-rates": record.two_rates,
}


class _Options(Section):
    form: Literal["ascii", "float32", "cff", "phasor", "two-rates"] = "ascii"
    fault: str = ""


class RecordProfile(Profile):
    @classmethod
    def check_url(cls, url: str) -> None:
        if not url.startswith(f"{EMULATOR_SCHEME}:"):
            raise ValueError("to check a record, run `gridproof check FILE`")


class EmulatedRecordBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        options = emulator_options(target.profile.url, _Options)
        try:
            fault = find_fault(options.fault, FAULTS) if options.fault else None
        except ValueError as error:
            raise UsageError(f"{target.text}: {error}") from None
        super().__init__(name if fault or target.profile.name else f"{name}-{options.form}", target.text)
        self._files = fault.plant(_FORMS[str(fault.needs["form"])]()) if fault else _FORMS[options.form]()
        self._record: RecordBench | None = None
        # Drawing costs more than all the checks, and the other forms and the faults would show little that is new.
        self._is_plotted = not fault and options.form == "ascii"

    def comtrade_record(self) -> Audit:
        if self._record is None:
            folder = self._new_folder()
            for name, data in self._files.items():
                (folder / name).write_bytes(data)
            (files,) = records_named(folder / name for name in self._files)
            self._record = RecordBench(self.name, files, None)
        return self._record.comtrade_record()

    def clause_of(self, check: Check) -> str:
        return self._record.clause_of(check) if self._record else check.clause

    def folder(self) -> Folder:
        """The record as it comes out of a zip archive."""
        archive = self._new_folder() / "record.zip"
        archive.write_bytes(self._files.get(archive.name) or record.zipped(self._files))
        folder = Folder.of_archive(archive)
        folder.walk()
        return folder

    def _new_folder(self) -> Path:
        return Path(self.resources.enter_context(tempfile.TemporaryDirectory()))

    def describe(self) -> Device:
        device = self._record.describe() if self._record else Device(name=self.name, target=self.target)
        plots = device.plots if self._is_plotted else []
        return device.model_copy(update={"name": self.name, "target": self.target, "emulated": True, "plots": plots})


def serve(target: Target, _: Address) -> NoReturn:
    raise UsageError(f"a record is a file and cannot be served; try `gridproof run {target.profile.url}`")
