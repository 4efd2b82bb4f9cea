"""Tests an estimator that is a Python function, from the user's own pytest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from gridproof.accuracy.claims import Claims, check_id
from gridproof.accuracy.engine import Accuracy
from gridproof.accuracy.estimating import LEAST_SAMPLE_HZ, Estimate, EstimatorBench
from gridproof.core.errors import UsageError
from gridproof.core.evidence import Evidence
from gridproof.core.record import Margin
from gridproof.core.verdicts import Concluded
from gridproof.targets.profile import validated


def assert_accurate(
    estimate: Estimate,
    *,
    level: Literal[0, 1] | None = None,
    performance_class: Literal["P", "M"] | None = None,
    nominal_hz: Literal[50, 60] = 60,
    rates: Sequence[int] = (),
    sample_hz: int | None = None,
    plan: Literal["full", "short"] = "full",
) -> dict[str, list[Margin]]:
    """Raises AssertionError unless every test of the claim is measured and met. Gives the margins, by check id."""
    try:
        keys = {"level": level, "class": performance_class, "nominal_hz": nominal_hz, "rates": list(rates)}
        claims = validated(Claims, keys | {"plan": plan}, "")
    except UsageError as error:
        raise ValueError(str(error)) from None
    if not claims.tests:
        raise ValueError("give a level or a performance_class to test")
    if sample_hz is not None and sample_hz < LEAST_SAMPLE_HZ:
        raise ValueError(f"sample_hz: should be at least {LEAST_SAMPLE_HZ}")
    bench = EstimatorBench(estimate, claims.settings([nominal_hz]), sample_hz)
    accuracy, margins, problems = Accuracy(claims, lambda: bench, lambda: evidence), {}, []
    for test in claims.tests:
        evidence = Evidence()
        try:
            accuracy.require(test)
        except Concluded as ended:
            if ended.verdict == "fail" or ended.needed:
                problems.append(f"{check_id(test)}: {ended.verdict}: {ended.summary}")
        margins[check_id(test)] = evidence.margins
    if problems:
        causes = [f"likely cause: {cause.summary}. {cause.advice}" for cause in accuracy.causes()]
        raise AssertionError("\n".join([f"the estimator does not meet {claims.in_words()}", *causes, *problems]))
    return margins
