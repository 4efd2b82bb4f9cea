"""How an answer departs from what a case expects, in any format."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import StrEnum


class Weight(StrEnum):
    FAIL = "fail"
    WARN = "warn"  # Another reading of the text.
    OMITTED = "omitted"  # An optional field that is left out.


@dataclass(frozen=True)
class Difference:
    path: str
    """Into the answer, as in `pmus[0].stat`."""
    detail: str = ""
    weight: Weight = Weight.FAIL

    @property
    def field(self) -> str:
        """The path without its indices."""
        return re.sub(r"\[\d+\]", "", self.path)


def unequal(path: str, expected: object, got: object, weight: Weight = Weight.FAIL) -> Difference:
    return Difference(path, f"{path} is {got!r:.80}, not {expected!r:.80}", weight)
