"""The one record of a run. Every report is drawn from it, and report.json is its JSON form."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Verdict(StrEnum):
    """In the order in which a reader needs them."""

    FAIL = "fail"
    ERROR = "error"
    WARN = "warn"
    NOT_MEASURED = "not-measured"
    PASS = "pass"
    NOT_APPLICABLE = "not-applicable"


class Overall(StrEnum):
    CONFORMS = "conforms"
    FAILS = "fails"
    INCOMPLETE = "incomplete"

    @property
    def exit_status(self) -> int:
        return {Overall.CONFORMS: 0, Overall.FAILS: 1, Overall.INCOMPLETE: 3}[self]


class _Record(BaseModel):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True, allow_inf_nan=False)


class Exchange(_Record):
    """Bytes that crossed the link, or an event between them."""

    direction: Literal["sent", "received", "event"]
    label: str
    hex: str = Field(default="", description="The bytes, cut short if they are fewer than `size`.")
    size: int = 0
    at_s: float | None = Field(default=None, description="Seconds from the start of the check, by the host's clock.")


class Series(_Record):
    label: str
    x: list[float]
    y: list[float | None] = Field(description="null where the device gave no finite value.")


class Plot(_Record):
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    limit: float | None = None
    marks: dict[str, float] = Field(default={}, description="Places on the x axis, such as a trigger, by label.")


class Margin(_Record):
    """The worst value measured, against its upper limit."""

    quantity: str
    unit: str
    worst: float | None = Field(description="null where the device gave no finite value.")
    limit: float
    where: str
    parts: dict[str, float] = Field(
        default={}, description="Of a TVE: `magnitude_error_percent` and `phase_error_degrees`, reported less true."
    )


class Lane(_Record):
    """One code of a time-code frame."""

    name: str
    symbols: str
    fields: dict[str, list[int]] = Field(default={}, description="The cells of each field, by its name.")
    wrong: list[int] = Field(default=[], description="The cells that break the rule.")


class Drawing(_Record):
    """A frame of a time code, cell by cell."""

    title: str
    lanes: list[Lane]


class Result(_Record):
    """One check on one device."""

    id: str
    device: str
    clause: str
    verdict: Verdict
    summary: str = Field(description="What was observed.")
    expected: str = Field(description="What the clause requires.")
    details: list[str] = []
    leaves_incomplete: bool = Field(default=False, description="The run is incomplete for want of this result.")
    blocked_by: list[str] = Field(default=[], description="Checks whose failure keeps this one from being judged.")
    changes_data: bool = Field(default=False, description="The fault changes what is read, and not only its form.")
    margins: list[Margin] = []
    plots: list[Plot] = []
    exchanges: list[Exchange] = []
    drawings: list[Drawing] = []
    rerun: str = Field(default="", description="A command that runs this check again.")
    duration_s: float = 0

    @property
    def gap(self) -> str:
        """As it stands among the reasons why a run is incomplete."""
        return f"{self.device}: {self.summary}"


class Device(_Record):
    name: str
    target: str
    emulated: bool = False
    identity: dict[str, str] = Field(default={}, description="What the device says of itself.")
    scope: dict[str, str] = Field(default={}, description="What it was tested against, and with what.")
    conclusions: dict[str, str] = Field(
        default={}, description="Statements that span checks, such as the level reached."
    )
    headline: str = Field(
        default="", description="What a run with no failure shows of it, where that is less than conformance."
    )
    plots: list[Plot] = []
    not_selected: list[str] = Field(default=[], description="Ids of the checks that the user left out.")


class Report(_Record):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    gridproof_version: str
    started: datetime
    duration_s: float
    verdict: Overall
    headline: str = Field(default="", description="Shown in place of the verdict, where that would claim too much.")
    incomplete_because: list[str] = Field(default=[], description="Also filled when a failure outranks it.")
    not_undone: list[str] = Field(default=[], description="What is left changed on a device or its source.")
    devices: list[Device]
    results: list[Result]

    def results_of(self, device: Device) -> list[Result]:
        return [result for result in self.results if result.device == device.name]


def overall_verdict(results: list[Result], *, cut_short: bool = False) -> Overall:
    """A failure outranks incompleteness, and a run that judged nothing does not conform."""
    verdicts = {result.verdict for result in results}
    if Verdict.FAIL in verdicts:
        return Overall.FAILS
    judged = verdicts & {Verdict.PASS, Verdict.WARN}
    if cut_short or not judged or any(result.leaves_incomplete for result in results):
        return Overall.INCOMPLETE
    return Overall.CONFORMS


def count_verdicts(results: list[Result]) -> dict[Verdict, int]:
    counts = Counter(result.verdict for result in results)
    return {verdict: counts[verdict] for verdict in Verdict if counts[verdict]}
