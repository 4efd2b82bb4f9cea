"""How a check ends with a verdict other than pass."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NoReturn

from gridproof.core.record import Symptom


class Concluded(Exception):
    def __init__(
        self,
        verdict: str,
        summary: str,
        details: Iterable[str] = (),
        *,
        needed: bool = False,
        blocked_by: Iterable[str] = (),
        symptoms: Iterable[Symptom | str] = (),
    ) -> None:
        super().__init__(summary)
        self.verdict = verdict
        self.summary = summary
        self.details = list(details)
        self.needed = needed
        self.blocked_by = list(blocked_by)
        """The checks whose failure would explain why this one was not measured. A baseline then excuses it."""
        self.symptoms = [Symptom(name=each) if isinstance(each, str) else each for each in symptoms]
        """They tell a check's ways of failing apart. Baselines store them, so a released name is never reworded."""


def fail(observed: str, details: Iterable[str] = (), *, symptoms: Iterable[Symptom | str] = ()) -> NoReturn:
    """The device broke a "shall" or a format definition of the edition that it claims."""
    raise Concluded("fail", observed, details, symptoms=symptoms)


def warn(observed: str, details: Iterable[str] = ()) -> NoReturn:
    """The device broke a "should", or one reading of an ambiguous clause."""
    raise Concluded("warn", observed, details)


def not_applicable(reason: str) -> NoReturn:
    """The requirement does not bind this device."""
    raise Concluded("not-applicable", reason)


def not_measured(reason: str, *, needed: bool = True, blocked_by: Iterable[str] = ()) -> NoReturn:
    """The requirement binds, but was not tested. Unless `needed` is false, the run is incomplete."""
    raise Concluded("not-measured", reason, needed=needed, blocked_by=blocked_by)


def fail_or_warn(
    observed: str, details: Iterable[str] = (), *, certain: bool, symptoms: Iterable[Symptom | str] = ()
) -> NoReturn:
    """A failure if it is certain that the device is at fault, and otherwise a warning."""
    raise Concluded("fail" if certain else "warn", observed, details, symptoms=symptoms)
