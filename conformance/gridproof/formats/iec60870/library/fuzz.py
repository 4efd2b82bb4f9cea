"""Information elements for an adapter. The input of `iec60870.encode` is octets too, from which the request is made."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from hypothesis import strategies as st

from gridproof.formats.iec60870.library.cases import decoding, encoding
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.fuzzer.shrinking import shorter_or_plainer
from gridproof.library.fuzz_inputs import Inputs
from gridproof.library.suite import AdapterCase
from gridproof_reference.iec60870 import ELEMENTS, Element
from gridproof_vectors.iec60870 import strategies
from gridproof_vectors.iec60870.generators import any_values
from gridproof_vectors.iec60870.json_form import DECODE, ENCODE
from gridproof_vectors.iec60870.vectors import case_of

_ELEMENTS = list(ELEMENTS.values())
_SYSTEMATIC = [
    (element, b"\xff" * size)
    for element in _ELEMENTS
    for size in dict.fromkeys((element.size, element.size + 1, element.size - 1, 0, 300))
]


class ElementInputs(Inputs):
    systematic_count = len(_SYSTEMATIC)

    def plain(self) -> Iterator[Step]:
        """None, since the elements share no layout, and a fault in one hides nothing in another."""
        return iter(())

    def mutated(self, seed: int, number: int) -> list[FuzzCase]:
        if number < self.systematic_count:
            return _cases(*_SYSTEMATIC[number])
        rng = Random(f"iec60870/{seed}/{number}")
        element = rng.choice(_ELEMENTS)
        data = bytearray(element.encode(any_values(element, rng.randint)))
        for _ in range(rng.choice((0, 1, 1, 2, 8 * element.size))):
            data[rng.randrange(element.size)] ^= 1 << rng.randrange(8)
        if not rng.randrange(10):
            data = (data * 2)[: rng.randint(0, 2 * element.size)]
        return _cases(element, bytes(data)) if rng.randrange(4) else _cases(element, bytes(data[::-1]), mode=2)

    def legal(self) -> st.SearchStrategy[list[FuzzCase]]:
        return st.sampled_from(_ELEMENTS).flatmap(
            lambda element: strategies.octets(element).map(lambda data: _cases(element, data))
        )

    def adapter_case(self, step: Step) -> AdapterCase:
        given = step["input"]
        case = case_of(ELEMENTS[given["element"]], bytes.fromhex(given["hex"]), given["mode"])
        case = replace(case, id=f"iec60870/{case.group}")
        return (encoding(case) if step["op"] == ENCODE else None) or decoding(case)

    def simpler(self, step: Step) -> Iterator[Step]:
        candidates = shorter_or_plainer(bytes.fromhex(step["input"]["hex"]), b"\0")
        return ({"op": step["op"], "input": step["input"] | {"hex": each.hex()}} for each in candidates)


def _cases(element: Element, data: bytes, mode: int = 1) -> list[FuzzCase]:
    given = {"element": element.name, "mode": mode, "hex": data.hex()}
    return [FuzzCase({"op": op, "input": given}, [("IEC 60870-5-4 elements", element.name)]) for op in (DECODE, ENCODE)]
