"""The cases of WWVB and IRIG-B as requests: single frames for a library, and streams for a receiver."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from gridproof.core.record import Drawing
from gridproof.formats.timecodes.drawing import drawn
from gridproof.formats.timecodes.library.facts import detours_of, facts_of, sound_twin
from gridproof.library.suite import AdapterCase, GroupedCases, detours_as, warn_unless_valid
from gridproof_reference import irigb, wwvb
from gridproof_reference.irigb import frames
from gridproof_reference.timecode.cells import differing
from gridproof_reference.waveforms.framing import Code
from gridproof_reference.wwvb import am, pm, rules
from gridproof_vectors.cases import Case, Json
from gridproof_vectors.differences import Difference, Mismatch, Weight, unequal
from gridproof_vectors.irigb import vectors as irigb_vectors
from gridproof_vectors.irigb.building import conventions_of
from gridproof_vectors.timecodes import compare_fields, compare_times
from gridproof_vectors.wwvb import vectors as wwvb_vectors

_REQUIRED = {"wwvb.decode_am": ["utc"], "wwvb.decode_pm": ["frame", "utc"], "irigb.decode": ["time"]}
_LANES = ("symbols", "am", "pm")
_FIELDS = {"symbols": frames.FIELDS, "am": am.FIELDS, "pm": pm.TIME_FIELDS}
_DERIVED = (frames.PARITY.name, pm.PARITY.name, pm.TIME_0.name)


def adapter_case(case: Case) -> AdapterCase:
    return AdapterCase(
        id=case.id,
        op=case.op,
        request=case.input,
        result=case.result,
        compare=lambda answer: warn_unless_valid(case.result, _compare(case, answer)),
        fault=case.fault,
        must_refuse=case.result == "invalid" and case.fault == rules.PARITY.id,
        facts=partial(facts_of, case),
        twin=lambda: adapter_case(sound_twin(case)),
        detours=detours_as(adapter_case, detours_of(case)),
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
            detail = f"for {when}, {lane} is wrong in {len(cells)} cells, from cell {cells[0]}"
            yield Difference(lane, detail, mismatches=partial(_by_field, lane, due, got, cells))


def _by_field(lane: str, due: str, got: str, cells: list[int]) -> Iterator[Mismatch]:
    """Parity follows the other fields, so it is named only where nothing else is wrong."""
    if len(got) != len(due):
        yield Mismatch(due, got, ("the frame has the wrong length",))
    is_plain = lane != "pm" or pm.SYNC.read(due) == pm.SYNC_T
    within = {cell for cell in cells if cell < min(len(due), len(got))}
    names = [field.name for field in _FIELDS[lane] if is_plain and within.intersection(field.cells)]
    for name in [each for each in names if each not in _DERIVED] or names:
        yield Mismatch(due, got, (f"the field {name} is wrong",))
    if within and not names:
        yield Mismatch(None, got)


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


def _overflowing(sound: Case, name: str, value: int) -> tuple[str, AdapterCase]:
    """No frame can carry the value, so a writer should refuse it."""
    case = replace(sound, id=f"{sound.format}/encode/{name}-too-large", input=sound.input | {name: value})
    refusable = replace(case, result="invalid", expected=None, fault=f"the range of {name}")
    return "encode", replace(adapter_case(refusable), overflows=True, detours={})


def wwvb_cases(_edition: str | None) -> GroupedCases:
    cases = list(wwvb_vectors.FORMAT.fixed_cases())
    yield from ((case.group, adapter_case(case)) for case in cases)
    yield _overflowing(next(case for case in cases if case.group == "encode"), "dut1_ms", 1600)


def irigb_cases(_edition: str | None) -> GroupedCases:
    cases = list(irigb_vectors.FORMAT.fixed_cases())
    yield from ((case.group, adapter_case(case)) for case in cases)
    sound = next(case for case in cases if case.group == "encode")
    yield _overflowing(sound, "offset_minutes", 16 * 60)
    yield _overflowing(sound, "quality", 16)
