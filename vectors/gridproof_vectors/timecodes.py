"""What the cases of WWVB and IRIG-B share."""

from __future__ import annotations

import json
from importlib.resources import files

from gridproof_vectors.cases import Json


def examples(code: str) -> Json:
    found: Json = json.loads(files(f"gridproof_vectors.{code}").joinpath("examples.json").read_text(encoding="utf-8"))
    return found


def flipped(symbols: str, *cells: int) -> str:
    return "".join("10"[int(each)] if cell in cells else each for cell, each in enumerate(symbols))
