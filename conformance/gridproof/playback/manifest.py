"""manifest.json: which signal each record holds at which time."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.signal_bench import Setting
from gridproof.targets.stored import load_json
from gridproof_reference.phasor.signals import Signal

NAME = "manifest.json"
MARK_PU = 0.5
"""For one second of each record's lead-in the signal dips to this, to show that the record was played on time."""
_Soc = Annotated[int, Field(ge=0, lt=2**32)]
_Offset = Annotated[float, Field(ge=-1e6, le=1e6)]


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Slot(_Model):
    """Times are in seconds from `epoch_soc`, the signal's time zero."""

    signal: Signal
    epoch_soc: _Soc
    applied_s: tuple[_Offset, _Offset]
    judged_s: tuple[_Offset, _Offset]


class PlannedRecord(_Model):
    check: str
    cfg: str | None = None
    irigb: str | None = None
    pcap: str | None = None
    """Of Sampled Values, in place of the other two."""
    sha256: dict[str, str]
    start_soc: _Soc
    seconds: int
    mark_soc: _Soc
    slots: list[Slot]

    @model_validator(mode="after")
    def _of_one_form(self) -> PlannedRecord:
        if {bool(self.cfg), bool(self.irigb)} != {not self.pcap}:
            raise ValueError("a record has either cfg and irigb, or pcap")
        return self

    @property
    def file(self) -> str:
        return self.pcap or self.cfg or ""


class Manifest(_Model):
    plan_version: Literal[1, 2] = 2
    """Version 1 has the same form, and is of the first release's plan."""
    gridproof_version: str
    claims: Claims
    volts: Annotated[float, Field(gt=0)]
    amperes: Annotated[float, Field(gt=0)]
    """Like `volts`, the rms value of 1 per unit in the records."""
    uncertainty_percent: Annotated[float, Field(ge=0)] | None = None
    sample_hz: Annotated[int, Field(gt=0)] | None = None
    """The signals with a tone that it cannot carry are left out."""
    channels: list[Channel] = []
    """If empty, the phasors named as the records' channels, or V1 and I1, at the records' own values."""
    records: list[PlannedRecord]

    @model_validator(mode="after")
    def _of_one_setting(self) -> Manifest:
        if (len(self.claims.nominal_hz), len(self.claims.rates)) != (1, 1):
            raise ValueError("claims: a plan is for one nominal frequency and one rate")
        return self

    @property
    def is_sampled_values(self) -> bool:
        return any(record.pcap for record in self.records)

    @property
    def setting(self) -> Setting:
        return Setting(self.claims.nominal_hz[0], self.claims.rates[0])


def load_manifest(path: Path) -> Manifest:
    return load_json(path / NAME if path.is_dir() else path, Manifest, "plan's manifest", "plan_version", newest=2)
