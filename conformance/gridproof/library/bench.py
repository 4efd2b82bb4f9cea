"""A library under test."""

from __future__ import annotations

from gridproof.bench import Bench
from gridproof.emulators.adapter.formats import OPS
from gridproof.errors import DeviceLost
from gridproof.library.library import Library
from gridproof.library.profile import AdapterProfile
from gridproof.links.adapter import AdapterProcess
from gridproof.profile import Target
from gridproof.report.record import Device
from gridproof.text import printable


class AdapterBench(Bench):
    def __init__(self, name: str, target: Target) -> None:
        super().__init__(name, target.text)
        assert isinstance(target.profile, AdapterProfile)
        self.profile = target.profile
        self.adapter = AdapterProcess(self.profile.command, target.folder, self.profile.timeout_s)
        self._library = Library(self, self.adapter, self.profile.edition)

    def library(self) -> Library:
        if self.lost:
            raise DeviceLost(self.lost)
        if not self.adapter.hello.ops & OPS.keys():
            raise DeviceLost(f"the adapter lists none of the ops that can be tested: {', '.join(OPS)}")
        return self._library

    def close(self) -> None:
        self.adapter.close()

    def describe(self) -> Device:
        hello = self.adapter.greeting
        said = {"Library": hello.name, "Version": hello.version, "Ops": ", ".join(sorted(hello.ops))} if hello else {}
        return Device(
            name=self.name,
            target=self.target,
            emulated=self.profile.emulated or self.profile.options is not None,
            identity={key: printable(value[:1000]) for key, value in said.items()},
            scope={"Edition": self.profile.edition or "all"},
        )
