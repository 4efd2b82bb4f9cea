"""Prints docs/iec60870-elements.md."""

from __future__ import annotations

from importlib.resources import files
from itertools import groupby
from random import Random

from gridproof_reference.iec60870 import ELEMENTS, Element
from gridproof_vectors.iec60870.generators import any_values


def _row(element: Element) -> str:
    values = any_values(element, Random(element.name).randint)
    shown = ", ".join(f"{name} {value!a}" for name, value in values.items() if value) or "all 0"
    example = f"`{element.encode(values).hex(' ').upper()}` is `{shown}`".replace("|", r"\|")
    notes = [element.meaning, element.unconfirmed and f"Unconfirmed: {element.unconfirmed}"]
    declaration = element.notation.partition(":= ")[2]
    return f"| `{element.name}` | `{declaration}` | {'. '.join(filter(None, notes))} | {example} |\n"


def page() -> str:
    text = files(__package__).joinpath("page.md").read_text(encoding="utf-8")
    for clause, elements in groupby(sorted(ELEMENTS.values(), key=_clause), _clause):
        text += f"\n### Clause {clause}\n\n| Element | Declaration | Meaning | Example |\n| --- | --- | --- | --- |\n"
        text += "".join(map(_row, elements))
    return text


def _clause(element: Element) -> str:
    return element.clause.split()[-1][:3]


if __name__ == "__main__":
    print(page(), end="")
