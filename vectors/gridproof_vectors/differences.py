"""How an answer departs from what a case expects, in any format."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Difference:
    path: str
    """Into the answer, as in `pmus[0].stat`."""
    detail: str = ""
    weight: Literal["fail", "warn", "omitted"] = "fail"
    """`warn` is for another reading of the text, and `omitted` for an optional field that is left out."""

    @property
    def field(self) -> str:
        """The path without its indices."""
        return re.sub(r"\[\d+\]", "", self.path)


def unequal(path: str, expected: object, got: object) -> Difference:
    return Difference(path, f"{path} is {got!r:.80}, not {expected!r:.80}")
