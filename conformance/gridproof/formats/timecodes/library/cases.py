"""The cases of WWVB and IRIG-B as requests: single frames for a library, and streams for a receiver."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gridproof.core.record import Drawing
from gridproof.formats.timecodes.drawing import drawn
from gridproof.library.suite import AdapterCase, GroupedCases, warn_unless_valid
from gridproof_reference import irigb, wwvb
from gridproof_reference.timecode.cells import differing
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.wwvb import pm, rules
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, Weight, unequal
from gridproof_vectors.irigb import vectors as irigb_vectors
from gridproof_vectors.irigb.building import conventions_of
from gridproof_vectors.timecodes import compare_fields, compare_times
from gridproof_vectors.wwvb import vectors as wwvb_vectors

_REQUIRED = {"wwvb.decode_am": ["utc"], "wwvb.decode_pm": ["frame", "utc"], "irigb.decode": ["time"]}
_LANES = ("symbols", "am", "pm")


def adapter_case(case: Case) -> AdapterCase:
    return AdapterCase(
        id=case.id,
        op=case.op,
        request=case.input,
        result=case.result,
        compare=lambda answer: warn_unless_valid(case.result, _compare(case, answer)),
        fault=case.fault,
        must_refuse=case.result == "invalid" and case.fault == rules.PARITY.id,
        draw=lambda answer: _drawings(case, answer),
    )


def _compare(case: Case, answer: Json) -> Iterable[Difference]:
    if not case.expected:
        return []
    if case.op.endswith(".receive"):
        return compare_times(case.expected["times"], answer.get("times"))
    if case.op.endswith(".encode"):
        return _compare_written(case, answer)
    return compare_fields(case.expected, answer, _REQUIRED[case.op])


def _wrong_cells(lane: str, due: str, got: str) -> list[int]:
    free = pm.RESERVED.cells + pm.NOTICE.cells if lane == "pm" and pm.SYNC.read(due) == pm.SYNC_T else ()
    return [cell for cell in differing(due.ljust(len(got)), got.ljust(len(due))) if cell not in free]


def _compare_written(case: Case, answer: Json) -> Iterator[Difference]:
    expected = case.expected or {}
    for lane, due in expected.items():
        got = answer.get(lane)
        if lane not in answer and expected.keys() & answer:
            yield Difference(lane, weight=Weight.OMITTED)
        elif not isinstance(got, str):
            yield unequal(lane, due, got)
        elif cells := _wrong_cells(lane, due, got[:200]):
            when = case.input.get("utc") or case.input["time"]
            yield Difference(lane, f"for {when}, {lane} is wrong in {len(cells)} cells, from cell {cells[0]}")


def _faulty_cells(lane: str, request: Json) -> list[int]:
    if lane == "symbols":
        findings = irigb.decode(request[lane], conventions_of(request))[1]
    else:
        findings = wwvb.decode_am(request[lane])[1] if lane == "am" else wwvb.decode_pm(request[lane])[1]
    return [cell for each in findings for cell in each.cells]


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
        title, lanes = "as sent", {lane: case.input[lane] for lane in _LANES if lane in case.input}
        wrong = {lane: _faulty_cells(lane, case.input) for lane in lanes}
    main = "am" if code == "wwvb" else "symbols"
    shown = (lanes.get(main, ""), lanes.get("pm", ""), wrong.get(main, ()), wrong.get("pm", ()))
    return [drawn(code, f"{case.id}, {title}", *shown)] if lanes else []


def wwvb_cases(_edition: str | None) -> GroupedCases:
    return [(case.group, adapter_case(case)) for case in wwvb_vectors.FORMAT.fixed_cases()]


def irigb_cases(_edition: str | None) -> GroupedCases:
    return [(case.group, adapter_case(case)) for case in irigb_vectors.FORMAT.fixed_cases()]
