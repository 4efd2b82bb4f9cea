"""A pack's files, one after another, so that a large pack needs little memory."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files

from gridproof_vectors.cases import Case, VectorFormat, formats
from gridproof_vectors.pack.schema import MANIFEST, CaseFile, FileEntry, Manifest, PackedCase, PackError

_CASES_PER_FILE = 1000

File = tuple[str, bytes]


@dataclass(frozen=True)
class Selection:
    seed: int = 0
    random: int = 0
    """Random cases for each format."""
    formats: Sequence[str] = ()
    editions: Sequence[str] = ()

    def chosen(self) -> list[tuple[VectorFormat, list[str]]]:
        """Each format with its editions. Empty limits choose all."""
        known = formats()
        for name in set(self.formats) - set(known):
            raise PackError(f"there is no format {name!r}; there are {', '.join(known)}")
        wanted = [each for name, each in known.items() if not self.formats or name in self.formats]
        offered = [edition for each in wanted for edition in each.editions]
        for edition in set(self.editions) - set(offered):
            raise PackError(f"there is no edition {edition!r}; there are {', '.join(dict.fromkeys(offered))}")
        limited = [(each, [e for e in each.editions if not self.editions or e in self.editions]) for each in wanted]
        return [(each, editions) for each, editions in limited if editions]


def pack_files(selection: Selection) -> Iterator[File]:
    """The manifest comes last."""
    counts: Counter[str] = Counter()
    entries = {}
    for path, data in itertools.chain(_documents(selection), _case_files(selection, counts)):
        entries[path] = FileEntry(size=len(data), sha256=hashlib.sha256(data).hexdigest())
        yield path, data
    manifest = Manifest(
        pack_version=1, gridproof_version=version("gridproof"), seed=selection.seed, cases=counts, files=entries
    )
    yield MANIFEST, _pretty(manifest.model_dump())


def _pretty(value: object) -> bytes:
    return json.dumps(value, indent=1).encode() + b"\n"


def _documents(selection: Selection) -> Iterator[File]:
    readme = files(__package__).joinpath("readme.md").read_text(encoding="utf-8")
    readme += "".join(f"\n## {each.title} (`{each.name}/`)\n\n{each.guide}" for each, _ in selection.chosen())
    yield "README.md", readme.encode()
    for name, model in (("cases", CaseFile), ("manifest", Manifest)):
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **model.model_json_schema()}
        yield f"{name}.schema.json", _pretty(schema)


def _case_files(selection: Selection, counts: Counter[str]) -> Iterator[File]:
    for each, editions in selection.chosen():
        groups: dict[str, list[Case]] = {}
        for case in each.fixed_cases():
            if case.edition in editions:
                groups.setdefault(case.group, []).append(case)
        for group, cases in groups.items():
            counts[each.name] += len(cases)
            yield from _files_of(group, cases)
        for start in range(0, selection.random, _CASES_PER_FILE):
            numbers = range(start, min(start + _CASES_PER_FILE, selection.random))
            counts[each.name] += len(numbers)
            cases = [each.random_case(selection.seed, number, editions[number % len(editions)]) for number in numbers]
            yield from _files_of(f"random-{start // _CASES_PER_FILE + 1}", cases)


def _files_of(stem: str, cases: list[Case]) -> Iterator[File]:
    lines = []
    for case in cases:
        paths = {name: f"{case.id}/{name}" for name in case.files}
        yield from ((paths[name], data) for name, data in case.files.items())
        optional = {"fault": case.fault or None, "comment": case.comment or None, "files": paths or None}
        fields = {name: getattr(case, name) for name in PackedCase.model_fields} | optional
        lines.append(json.dumps({name: value for name, value in fields.items() if value is not None}, allow_nan=False))
    # A case a line: small, and still good to grep and to diff.
    head = json.dumps({"pack_version": 1, "format": cases[0].format, "group": cases[0].group})[:-1]
    yield f"{cases[0].format}/{stem}.json", (f'{head}, "cases": [\n' + ",\n".join(lines) + "\n]}\n").encode()
