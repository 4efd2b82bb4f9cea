"""Random legal records, from any source of chance."""

from __future__ import annotations

from itertools import accumulate
from random import Random
from string import ascii_letters, digits

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import analog, record, status, types_of


def _name(rng: Random, most: int = 12) -> str:
    return "".join(rng.choice(ascii_letters + digits + "_-.") for _ in range(rng.randint(1, most)))


def _stored(rng: Random, revision: int, ft: str) -> float | None:
    is_ambiguous = (revision, ft) == (1991, "BINARY")
    if rng.randint(0, 9) == 9 and ft != "FLOAT32" and not is_ambiguous:
        return None
    most = {"BINARY": 32767, "BINARY32": 2**31 - 1}.get(ft, 99998)
    x = rng.randint(-most, most)
    if revision == 2013 and ft in ("ASCII", "FLOAT32"):
        return x / 8
    return 0 if is_ambiguous and x == -1 else x


def _timing(rng: Random, revision: int, rows: int) -> Json:
    scale = {"timemult": rng.choice((1, 0.5, 10))} if revision > 1991 else {}
    timing: Json = scale | {"nanoseconds": revision == 2013 and rng.randint(0, 3) == 3}
    if revision > 1991 and rng.randint(0, 3) == 3:
        steps = [rng.randint(1, 10**6) for _ in range(rows - 1)]
        return timing | {"rates": [[0, rows]], "timestamps": list(accumulate(steps, initial=0))}
    ends = sorted({rows, *(rng.randint(1, rows) for _ in range(rng.randint(0, 2)))})
    return timing | {"rates": [[rng.choice((1000, 50, 1200, 4800, 312.5)), end] for end in ends]}


def any_record(rng: Random, revision: int) -> Json:
    ft, rows = rng.choice(types_of(revision)), rng.randint(1, 8)
    analogs = [
        analog(
            [_stored(rng, revision, ft) for _ in range(rows)],
            ch_id=_name(rng),
            uu=rng.choice(("V", "kV", "A", "Hz")),
            a=rng.choice((1, -1)) * rng.randint(1, 10**6) / 1000,
            b=rng.randint(-(10**5), 10**5) / 100,
            primary=rng.randint(1, 4000),
            ps=rng.choice("PS"),
        )
        for _ in range(rng.randint(0, 4))
    ]
    statuses = [
        status([int(bit) for bit in f"{rng.randrange(2**rows):0{rows}b}"], ch_id=f"D{n}", y=n % 2)
        for n in range(rng.randint(not analogs, 18))
    ]
    date = f"{rng.randint(1980, 1999 if revision == 1991 else 2099)}-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    start = f"{date}T{rng.randrange(24):02}:{rng.randrange(60):02}:{rng.randrange(60):02}.{rng.randrange(10**6):06}000"
    fields = {"station_name": _name(rng, 30), "lf_hz": rng.choice((50, 60)), "start": start}
    return record(revision, ft, rows, analogs=analogs, statuses=statuses, **fields, **_timing(rng, revision, rows))
