"""The COMTRADE cases."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from gridproof_vectors.cases import VectorFormat
from gridproof_vectors.comtrade import examples, faulty_cases, valid_cases
from gridproof_vectors.comtrade.building import EDITIONS, RecordCase, case
from gridproof_vectors.comtrade.generators import any_record


def fixed_cases(only: str | None = None) -> Iterator[RecordCase]:
    for make_group in (examples.printed, *valid_cases.GROUP_MAKERS, *faulty_cases.GROUP_MAKERS):
        for edition in [only] if only else EDITIONS:
            yield from make_group(int(edition))


def _random_case(seed: int, number: int, edition: str) -> RecordCase:
    return case(f"random/seed-{seed}-{number}", any_record(Random(f"comtrade/{seed}/{number}/{edition}"), int(edition)))


FORMAT = VectorFormat(
    name="comtrade",
    title="COMTRADE (IEEE C37.111)",
    editions=EDITIONS,
    fixed_cases=fixed_cases,
    random_case=_random_case,
)
