"""COMTRADE inputs for an adapter. That of `comtrade.write` is a record's files, from which the request is made."""

from __future__ import annotations

from collections.abc import Iterator

from hypothesis import strategies as st

from gridproof.formats.comtrade.library.cases import case_for
from gridproof.fuzzer.bench import FuzzCase, Step
from gridproof.library.fuzz_inputs import Inputs
from gridproof.library.suite import AdapterCase
from gridproof_vectors.comtrade import strategies
from gridproof_vectors.comtrade.building import EDITIONS, READ, WRITE, Files, as_hex, from_hex, record, types_of
from gridproof_vectors.comtrade.mutator import Mutator, simpler_than


class ComtradeInputs(Inputs):
    def __init__(self, edition: str | None) -> None:
        super().__init__(edition)
        revisions = [int(each) for each in EDITIONS if edition in (None, each)]
        self._forms = [(each, False) for each in revisions]
        if 2013 in revisions:
            self._forms.append((2013, True))
        bases = [(record(each, ft), cff) for each, cff in self._forms for ft in types_of(each)]
        self._mutator = Mutator(bases)
        self.systematic_count = self._mutator.systematic_count

    def plain(self) -> Iterator[Step]:
        return (_step(op, files) for files in self._mutator.unchanged() for op in (READ, WRITE))

    def mutated(self, seed: int, number: int) -> list[FuzzCase]:
        files, ft, touched = self._mutator.case(seed, number)
        return _cases(files, ft, touched)

    def legal(self) -> st.SearchStrategy[list[FuzzCase]]:
        pairs = st.one_of([strategies.records(edition=each, cff=cff) for each, cff in self._forms])
        return pairs.map(lambda pair: _cases(pair[0], pair[1]["ft"], []))

    def adapter_case(self, step: Step) -> AdapterCase:
        return case_for(step["op"], from_hex(step["input"]["files"]))

    def simpler(self, step: Step) -> Iterator[Step]:
        return (_step(step["op"], each) for each in simpler_than(from_hex(step["input"]["files"])))


def _step(op: str, files: Files) -> Step:
    return {"op": op, "input": {"files": as_hex(files)}}


def _cases(files: Files, ft: str, touched: list[str]) -> list[FuzzCase]:
    covers = [("COMTRADE data types", ft), *(("COMTRADE fields", name) for name in touched)]
    return [FuzzCase(_step(op, files), covers) for op in (READ, WRITE)]
