"""The part of a profile template that is an outstation's own. It is only read."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof.formats.iec60870.outstation.bench import OutstationBench


def template(bench: OutstationBench) -> Iterator[str]:
    station = bench.outstation()
    station.require_its_address(station.interrogate())
    station.observe()
    yield f"common_address = {bench.profile.common_address}"
    if bench.profile.is_101:
        yield from ("\n[link]", *(f"{key} = {value}" for key, value in bench.profile.link))
    yield "\n# [allow]  # Without it, nothing is changed in the plant.\n# set_clock = true"
    yield "# commands = [{ address = 1, type = 45, value = 1 }]"
    yield "\n# What it reported just now. Keep the points whose true values you know."
    for address, reports in sorted(station.points.items()):
        for seen in reports.values():
            yield f"# [[points]]\n# address = {address}\n# type = {seen.asdu.type_id}\n# value = {float(seen.value)}\n"
