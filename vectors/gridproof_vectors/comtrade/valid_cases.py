"""Legal records, each of which varies one thing."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof_vectors.cases import Case, Json
from gridproof_vectors.comtrade.building import CFG, DAT, analog, case, files_of, record, status, types_of

_HDR = "A fault on the line.\r\nSecond line, with a comma.\r\n"
_INF = "[Maker Settings]\r\nPickup=1.5\r\n"


def configuration(revision: int) -> Iterator[Case]:
    variants: dict[str, Json] = {
        "plain": {},
        "50-hz": {"lf_hz": 50},
        "day-and-month": {"start": "1998-02-03T00:00:00.000001000"},
        "leap-day": {"start": "1996-02-29T23:59:58.999999000"},
        "trigger": {"trigger": "1998-03-25T10:20:30.002000000"},
        "same-names": {"analogs": [analog(), analog([1, 2, 3, 4])]},
        "skew": {"analogs": [analog(skew_us=12.5)]},
        "normally-closed": {"statuses": [status(y=1)]},
        "no-analogs": {"analogs": []},
        "no-statuses": {"statuses": []},
    }
    if revision > 1991:
        variants |= {
            "no-station": {"station_name": "", "rec_dev_id": ""},
            "longest-names": {"station_name": "S" * 64, "analogs": [analog(ch_id="C" * 64, ccbm="M" * 64)]},
            "railway-frequency": {"lf_hz": 16.7},
            "secondary": {"analogs": [analog(primary=1200, secondary=5, ps="S")]},
            "status-phase": {"statuses": [status(ph="B", ccbm="Breaker")]},
        }
    if revision == 2013:
        variants |= {
            "utf-8": {"station_name": "Umspannwerk Süd 変電所"},
            "time-codes": {"time_code": "-5h30", "local_code": "-5h30"},
            "utc-and-local-code": {"time_code": "0", "local_code": "+10"},
            "time-quality": {"tmq_code": 15, "leapsec": 3},
        }
    yield from (case(f"configuration/{name}", record(revision, **changes)) for name, changes in variants.items())
    if revision > 1991:
        plain = record(revision)
        files = files_of(plain)
        yield case("configuration/leading-spaces", plain, files | {CFG: files[CFG].replace(b",0.5,", b", 0.5, ")})
    if revision == 2013:
        yield case("configuration/lower-case", plain, files | {CFG: files[CFG].replace(b"ASCII", b"ascii")})


def values(revision: int) -> Iterator[Case]:
    limits = {"ASCII": (-99999, 99998), "BINARY": (-32767, 32767), "BINARY32": (1 - 2**31, 2**31 - 1)}
    for ft in types_of(revision):
        variants: dict[str, Json] = {
            "limits": {"analogs": [analog([*limits.get(ft, (-(2.0**30), 2.0**30)), 0, 1])]},
            "offset": {"analogs": [analog(a=2, b=-100.25)]},
            "negative-factor": {"analogs": [analog(a=-0.125)]},
            "exponent": {"analogs": [analog(a=1.5e-7)]},
            "channel-order": {"analogs": [analog([n, 26, 2573, -n - 2], a=n) for n in range(1, 6)]},
        }
        for count in (16, 17, 33):
            bits = [[n == 0, n == count - 1, n % 3 == 0, True] for n in range(count)]
            variants[f"{count}-statuses"] = {"statuses": [status([int(bit) for bit in each]) for each in bits]}
        if revision == 2013 and ft in ("ASCII", "FLOAT32"):
            variants["reals"] = {"analogs": [analog([0.5, -1.25, 1234.75, 0.015625])]}
        for name, changes in variants.items():
            yield case(f"values/{ft.lower()}-{name}", record(revision, ft, **changes))


def missing(revision: int) -> Iterator[Case]:
    for ft in types_of(revision):
        if (revision, ft) == (1991, "BINARY"):
            continue  # Its marker is also the number -1.
        for name, stored in (("one", [1, None, 3, 4]), ("all", [None] * 4)):
            made = record(revision, ft, analogs=[analog(stored, b=7), analog()])
            comment = "8.6 gives no bits for the most negative value." if ft == "FLOAT32" else ""
            yield case(f"missing/{ft.lower()}-{name}", made, None, "acceptable" if comment else "valid", "", comment)
        lookalikes = [-1, 0, 32767, -32767 if ft == "BINARY" else -32768]
        yield case(f"missing/{ft.lower()}-none", record(revision, ft, analogs=[analog(lookalikes)]))
    if revision in (1991, 2013):
        yield case("missing/99999-is-data", record(revision, analogs=[analog([1, 99999, 3, 4])]))
    if revision in (1999, 2001):
        made = record(revision, analogs=[analog([1, None, 3, 4])])
        files = files_of(made)
        yield case("missing/after-a-space", made, files | {DAT: files[DAT].replace(b",99999", b", 99999")})


def time(revision: int) -> Iterator[Case]:
    variants: dict[str, Json] = {
        "one-sample": {"rows": 1},
        "fractional-rate": {"rates": [[0.5, 4]]},
        "rounded-timestamps": {"rates": [[4800, 4]]},
        "two-rates": {"rows": 6, "rates": [[1000, 3], [500, 6]]},
        "repeated-rate": {"rows": 6, "rates": [[1000, 3], [1000, 6]]},
    }
    uneven = {"rates": [[0, 4]], "timestamps": [0, 100, 350, 70000]}
    if revision > 1991:
        variants |= {
            "no-rate": uneven,
            "timemult": uneven | {"timemult": 2.5},
            "timemult-with-a-rate": {"timemult": 10},
            "unsigned-timestamps": uneven | {"timestamps": [0, 2**31 - 1, 2**31, 2**32 - 2]},
            "no-timestamps": {"timestamps": [None] * 4},
        }
    if revision == 2013:
        variants["nanoseconds"] = uneven | {"nanoseconds": True}
        variants["nanosecond-stamp"] = {"nanoseconds": True, "start": "1998-03-25T10:20:30.123456789"}
    for ft in ("ASCII", "BINARY"):
        yield from (case(f"time/{ft.lower()}-{name}", record(revision, ft, **each)) for name, each in variants.items())


def files(revision: int) -> Iterator[Case]:
    plain = record(revision)
    yield case("files/upper-case-names", plain, {name.upper(): data for name, data in files_of(plain).items()})
    yield case("files/header", record(revision, hdr=_HDR))
    if revision > 1991:
        yield case("files/information", record(revision, inf=_INF))
    for ft in types_of(revision) if revision == 2013 else ():
        # Clause 10 shows a separator for ASCII and BINARY only.
        is_shown = ft in ("ASCII", "BINARY")
        variants: dict[str, Json] = {
            "plain": {},
            "texts": {"hdr": _HDR, "inf": _INF},
            "control-bytes": {"analogs": [analog([0x0A0D, 0x1A1A, 0x0A, 0x1A])]},
        }
        for name, changes in variants.items():
            made = record(revision, ft, **changes)
            single = files_of(made, cff=True)
            yield case(f"files/cff-{ft.lower()}-{name}", made, single, "valid" if is_shown else "acceptable")


GROUP_MAKERS = (configuration, values, missing, time, files)
