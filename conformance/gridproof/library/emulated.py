"""The reference adapter on the bench, and on stdin and stdout for `gridproof serve adapter`."""

from __future__ import annotations

import json
import sys

from gridproof.core.errors import UsageError
from gridproof.emulators.adapter.loop import answer_requests
from gridproof.emulators.adapter.ops import reference_ops
from gridproof.emulators.faults import known_in, load_faults
from gridproof.emulators.served import Address, Served
from gridproof.library.bench import AdapterBench
from gridproof.library.profile import AdapterProfile
from gridproof.targets.profile import EmulatedProfile, Section, Target, emulator_options


class _Options(Section):
    fault: str = ""


class EmulatedAdapterProfile(EmulatedProfile, AdapterProfile):
    options_model = _Options


class EmulatedAdapterBench(AdapterBench):
    def _command(self, target: Target) -> list[str]:
        formats = json.dumps(list(target.registry.libraries.values()))
        return [sys.executable, "-m", "gridproof.emulators.adapter", formats, _fault_of(target)]


def serve(target: Target, _: Address) -> Served:
    fault = _fault_of(target)
    url = f"exec:gridproof serve adapter --fault {fault}" if fault else "exec:gridproof serve adapter"
    text = f"version = 1\nurl = {json.dumps(url)}\nemulated = true\n"
    ops = reference_ops(list(target.registry.libraries.values()), fault)
    return Served(url, text, lambda: answer_requests(ops), uses_stdout=True)


def _fault_of(target: Target) -> str:
    name, emulator = emulator_options(target.profile.url, _Options).fault, target.kind.emulator
    try:
        return name and known_in(load_faults([*emulator.faults, *emulator.bugs]))(name)
    except ValueError as error:
        raise UsageError(f"{target.profile.url}: fault: {error}") from None
