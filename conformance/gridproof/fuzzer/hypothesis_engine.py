"""Runs Hypothesis as a seeded generator. The campaign does the shrinking, since only it can restart a device."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, settings
from hypothesis.configuration import set_hypothesis_home_dir
from hypothesis.stateful import RuleBasedStateMachine, run_state_machine_as_test
from hypothesis.strategies import SearchStrategy

_Value = TypeVar("_Value")


@cache
def _scratch_home() -> tempfile.TemporaryDirectory[str]:
    """Keeps `.hypothesis/` out of the user's folder."""
    home = tempfile.TemporaryDirectory(prefix="gridproof-")
    set_hypothesis_home_dir(home.name)
    return home


def _settings(examples: int, steps: int = 1) -> settings:
    _scratch_home()
    return settings(
        max_examples=examples,
        stateful_step_count=steps,
        phases=[Phase.generate],
        database=None,
        deadline=None,
        derandomize=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )


def run_machine(machine: Callable[[], RuleBasedStateMachine], seed: int, examples: int = 5, steps: int = 25) -> None:
    chosen = _settings(examples, steps)
    run_state_machine_as_test(hypothesis.seed(seed)(machine), settings=chosen)  # type: ignore[arg-type]


def run_examples(
    values: SearchStrategy[_Value], use: Callable[[_Value], object], seed: int, examples: int = 50
) -> None:
    def each(value: _Value) -> None:
        use(value)

    hypothesis.seed(seed)(_settings(examples)(hypothesis.given(values)(each)))()
