"""The part of a profile template that is a PMU's own."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.pmu.bench import PmuBench
from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.targets.templates import quoted
from gridproof_reference.c37118 import Command, Config3Frame
from gridproof_reference.c37118.frames import clean_name

_COMPONENTS = {1: "positive", 4: "A", 5: "B", 6: "C"}
_BY_NAME = re.compile(r"[VIU].?([ABC1+])(PM)?$")


def template(bench: PmuBench) -> Iterator[str]:
    pmu = bench.pmu()
    config, setting = pmu.config, setting_of(pmu.config)
    sizes = _magnitudes(bench)
    if pmu.link.raw.can_send:
        pmu.request(Command.SEND_HEADER)
    cfg3 = pmu.request(Command.SEND_CFG3) if pmu.link.raw.can_send and pmu.edition >= 2011 else None
    described = cfg3.pmus if isinstance(cfg3, Config3Frame) else ()
    components = {(each.idcode, one.name): one.kind & 7 for each in described for one in each.phasors}
    hint = "It sent a CFG-3, which is of 2011." if described else "It sent no CFG-3, so it may be of 2005."
    yield f"idcode = {config.idcode}"
    yield f"edition = {pmu.edition}  # {hint}"
    yield "\n[claims]  # Accuracy is tested once a level or a class is claimed, and there is a [source]."
    yield "# level = 1"
    yield f'# class = "{"P" if described and described[0].svc_class == "P" else "M"}"'
    yield f"nominal_hz = [{setting.nominal_hz or 60}]"
    yield f"{'' if setting.rate else '# '}rates = [{setting.rate}]  # Left out: every required rate."
    yield '\n# [control]  # Changes its state: rate, sync, leap second.\n# command = ["python", "control.py"]'
    yield "\n# [source]  # Drives the test set; or manual = true, for an operator."
    yield '# command = ["python", "test_set.py"]\n# uncertainty_percent = 0.05'
    yield "\n# Keep the channels that the source feeds. Each `rated` is what was read just now: put the true one."
    for block in config.pmus:
        for index, name in enumerate(clean_name(each.name) for each in block.phasors):
            guess = found[1] if (found := _BY_NAME.search(name.upper())) else ""
            measures = _COMPONENTS.get(
                components.get((block.idcode, name), 0), guess if guess.isalpha() else "positive"
            )
            yield f"# [[channels]]\n# name = {quoted(name)}\n# measures = {quoted(measures)}"
            yield f"# rated = {sizes.get((block.idcode, index), 1):.6g}"
            yield f"# pmu_idcode = {block.idcode}\n" if len(config.pmus) > 1 else ""


def _magnitudes(bench: PmuBench) -> dict[tuple[int, int], float]:
    try:
        values = bench.pmu().collect(0.2)
    except Concluded:
        return {}
    finally:
        bench.after_check()
    return {
        (pmu.config.idcode, index): float(size)
        for pmu in values.pmus
        for index, size in enumerate(np.abs(pmu.phasors[-1]))
        if 0 < size < np.inf
    }
