"""The one record of a run. Every report is drawn from it, and report.json is its JSON form."""

from __future__ import annotations

from collections import Counter
from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

PACKETS_NOT_READ, SKIPPED, NOT_READ = "Packets not read", "Skipped", "Could not be read"
SET_ASIDE = (PACKETS_NOT_READ, SKIPPED, NOT_READ)
"""How the keys start, in a device's scope or conclusions, that even a brief report must show."""
Outcome = Literal["pass", "fail", "undecided", "seen once"]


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
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True, allow_inf_nan=False, defer_build=True)


class DecodedField(_Record):
    """One field of a frame."""

    name: str
    offset: int
    size: int
    hex: str = Field(default="", description="Its bytes, cut short if they are fewer than `size`.")
    value: str
    at_fault: bool = False


class Exchange(_Record):
    """Bytes that crossed the link, or an event between them."""

    direction: Literal["sent", "received", "event"]
    label: str
    hex: str = Field(default="", description="The bytes, cut short if they are fewer than `size`.")
    size: int = 0
    fields: list[DecodedField] = []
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
    over_limit: bool | None = Field(default=None, description="Given where crossing `limit` is not what decides.")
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


class AccuracyPoint(_Record):
    """The worst value of one quantity for one signal."""

    quantity: str
    unit: str
    value: float | None = Field(description="null where the device gave no finite value.")
    limit: float
    outcome: Outcome
    claim: str = Field(description="The level or class whose limit it is.")
    nominal_hz: int
    frames_per_s: float
    where: str
    x: float | None = Field(default=None, description="The value of what the test varies.")
    parts: dict[str, float] = Field(default={}, description="As of a margin.")


class Cause(_Record):
    """A likely cause, worked out from the measurements."""

    name: str = Field(description="Its kind, such as time-offset.")
    summary: str = Field(description="What it is, and its size.")
    advice: str = Field(default="", description="What to look at.")
    explains: list[str] = Field(description="The ids of the failed checks that it accounts for.")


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


class Symptom(_Record):
    """One way in which a check failed, in terms that do not change with the wording of its summary."""

    name: str
    fields: list[str] = Field(default=[], description="Some of the fields at fault.")
    size: float | None = Field(default=None, description="How far out it is, in the unit that the name ends in.")
    count: int = Field(default=0, description="How many of those examined show it.")
    examined: int = 0
    by_chance: bool = Field(default=True, description="False where every run examines the same cases.")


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
    form_only: bool = Field(default=False, description="The fault is known to leave what is read unchanged.")
    symptoms: list[Symptom] = []
    margins: list[Margin] = []
    points: list[AccuracyPoint] = []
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
    causes: list[Cause] = []
    record: dict[str, str] = Field(default={}, description="The profile's [record].")
    sha256: dict[str, str] = Field(default={}, description="Of each file that was checked, by its name.")
    plots: list[Plot] = []
    not_selected: list[str] = Field(default=[], description="Ids of the checks that the user left out.")


class Report(_Record):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    gridproof_version: str
    started: datetime
    duration_s: float
    verdict: Overall
    headline: str = Field(default="", description="Shown in place of the verdict, where that alone would mislead.")
    incomplete_because: list[str] = Field(default=[], description="Also filled when a failure outranks it.")
    not_undone: list[str] = Field(default=[], description="What is left changed on a device or its source.")
    devices: list[Device]
    results: list[Result]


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
