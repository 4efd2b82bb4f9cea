"""The cases of WWVB and IRIG-B as trials: single frames for a library, and streams for a receiver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from gridproof.core.record import Drawing
from gridproof.formats.timecodes.drawing import drawn
from gridproof.library.suite import AdapterCase, CaseGroup, Suite
from gridproof_reference import irigb, wwvb
from gridproof_reference.timecode.cells import differing
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.wwvb import pm, rules
from gridproof_vectors.cases import Case, Json, formats
from gridproof_vectors.differences import Difference, unequal
from gridproof_vectors.irigb import vectors as irigb_vectors
from gridproof_vectors.irigb.building import conventions_of
from gridproof_vectors.timecodes import Group, compare_fields, compare_times
from gridproof_vectors.wwvb import vectors as wwvb_vectors

_REQUIRED = {"wwvb.decode_am": ["utc"], "wwvb.decode_pm": ["frame", "utc"], "irigb.decode": ["time"]}
_LANES = ("symbols", "am", "pm")
_DOCUMENTS = {"wwvb": "WWVB 2013", "irigb": "C37.118-2005"}


def adapter_case(case: Case) -> AdapterCase:
    def judge(answer: Json) -> list[Difference]:
        if not case.expected:
            return []
        if case.op.endswith(".receive"):
            found = list(compare_times(case.expected["times"], answer.get("times")))
        elif case.op.endswith(".encode"):
            found = list(_compare_written(case, answer))
        else:
            found = list(compare_fields(case.expected, answer, _REQUIRED[case.op]))
        # Only a valid case binds a library, under the fuzzer too.
        return [
            replace(each, weight="warn") if case.result != "valid" and each.weight == "fail" else each for each in found
        ]

    return AdapterCase(
        id=case.id,
        op=case.op,
        request=case.input,
        result=case.result,
        compare=judge,
        fault=case.fault,
        must_refuse=case.result == "invalid" and case.fault == rules.PARITY.id,
        draw=lambda answer: _drawings(case, answer),
    )


def _wrong_cells(lane: str, due: str, got: str) -> list[int]:
    free = pm.RESERVED.cells + pm.NOTICE.cells if lane == "pm" and pm.SYNC.read(due) == pm.SYNC_T else ()
    return [cell for cell in differing(due.ljust(len(got)), got.ljust(len(due))) if cell not in free]


def _compare_written(case: Case, answer: Json) -> Iterator[Difference]:
    expected = case.expected or {}
    for lane, due in expected.items():
        got = answer.get(lane)
        if lane not in answer and expected.keys() & answer:
            yield Difference(lane, weight="omitted")
        elif not isinstance(got, str):
            yield unequal(lane, due, got)
        elif cells := _wrong_cells(lane, due, got[:200]):
            when = case.input.get("utc") or case.input["time"]
            yield Difference(lane, f"for {when}, {lane} is wrong in {len(cells)} cells, from cell {cells[0]}")


def _drawings(case: Case, answer: Json) -> list[Drawing]:
    """What was written, with its wrong cells; or the frame to read, with the cells that make it faulty."""
    code: Code = "wwvb" if case.format == "wwvb" else "irigb"
    if case.op.endswith(".receive"):
        return []
    if case.op.endswith(".encode"):
        title, lanes = "as written", {lane: answer[lane][:200] for lane in _LANES if isinstance(answer.get(lane), str)}
        wrong = {
            lane: _wrong_cells(lane, due, lanes[lane]) for lane, due in (case.expected or {}).items() if lane in lanes
        }
    else:
        ((lane, sent),) = (lanes := {lane: case.input[lane] for lane in _LANES if lane in case.input}).items()
        found = (
            irigb.decode(sent, conventions_of(case.input))[1]
            if code == "irigb"
            else (wwvb.decode_am(sent)[1] if lane == "am" else wwvb.decode_pm(sent)[1])
        )
        title, wrong = "as sent", {lane: [cell for each in found for cell in each.cells]}
    main = "am" if code == "wwvb" else "symbols"
    shown = (lanes.get(main, ""), lanes.get("pm", ""), wrong.get(main, ()), wrong.get("pm", ()))
    return [drawn(code, f"{case.id}, {title}", *shown)] if lanes else []


def _suite(code: str, topic: str, groups: Mapping[str, Group]) -> Suite:
    def trials(_edition: str | None) -> dict[str, list[AdapterCase]]:
        by_topic = defaultdict(list)
        for case in formats()[code].fixed_cases():
            by_topic[f"{code}.{topic}.{case.group}"].append(adapter_case(case))
        return dict(by_topic)

    topics = [
        CaseGroup(
            id=f"{code}.{topic}.{name}",
            clause=f"{_DOCUMENTS[code]} {clause}",
            requirement=requirement,
            about=frozenset({"pm"} if name == "six-minute" else ()),
        )
        for name, (clause, requirement) in groups.items()
    ]
    return Suite(format=code, topics=topics, trials=trials)


_VECTORS = {"wwvb": wwvb_vectors, "irigb": irigb_vectors}
FRAME_SUITES = {code: _suite(code, "library", module.FRAME_GROUPS) for code, module in _VECTORS.items()}
STREAM_SUITES = {code: _suite(code, "receiver", module.STREAM_GROUPS) for code, module in _VECTORS.items()}
