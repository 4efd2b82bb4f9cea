"""The C37.118 cases."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from gridproof_reference.c37118.fields import Edition
from gridproof_vectors.c37118 import cfg3_cases, faulty_cases, generators, valid_cases
from gridproof_vectors.c37118.building import Maker
from gridproof_vectors.cases import Case, VectorFormat

_EDITIONS: dict[str, Edition] = {"2005": 2005, "2011": 2011}


def fixed_cases(only: str | None = None) -> Iterator[Case]:
    for module in (valid_cases, cfg3_cases, faulty_cases):
        for make_group in module.GROUP_MAKERS:
            for edition in (each for name, each in _EDITIONS.items() if only in (None, name)):
                yield from make_group(Maker(make_group.__name__.replace("_", "-"), edition))


def _random_case(seed: int, number: int, edition: str) -> Case:
    frame, config = generators.any_frame(Random(f"c37118/{seed}/{number}/{edition}"), _EDITIONS[edition])
    return Maker("random", _EDITIONS[edition]).valid(f"seed-{seed}-{number}", frame, config)


FORMAT = VectorFormat(
    name="c37118",
    title="IEEE C37.118",
    editions=tuple(_EDITIONS),
    fixed_cases=fixed_cases,
    random_case=_random_case,
)
