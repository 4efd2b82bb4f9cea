"""Legal records, each of which varies one thing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gridproof_vectors.cases import Json
from gridproof_vectors.comtrade.building import CFG, DAT, RecordCase, analog, case, record, replacing, status, types_of

_HDR = "A fault on the line.\r\nSecond line, with a comma.\r\n"
_INF = "[Maker Settings]\r\nPickup=1.5\r\n"


def configuration(revision: int) -> Iterator[RecordCase]:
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
        "kilovolts": {"analogs": [analog(uu="kV")]},
        "amperes": {"analogs": [analog(ch_id="IN", ph="N", uu="A")]},
        "milliamperes": {"analogs": [analog(uu="mA")]},
        "megawatts": {"analogs": [analog(uu="MW")]},
        "radians": {"analogs": [analog(uu="rad")]},
        "no-phase": {"analogs": [analog(ph="", ccbm="")]},
        "component-without-phase": {"analogs": [analog(ph="")]},
        "two-phases": {"analogs": [analog(ph="AB")]},
        "digits-as-name": {"analogs": [analog(ch_id="007")]},
        "end-of-year": {"start": "1999-12-31T23:59:59.999000000", "trigger": "2000-01-01T00:00:00.001000000"},
        "station-with-spaces": {"station_name": "North Gate 2", "rec_dev_id": "Relay 7"},
    }
    if revision < 2013:  # In 2013 the printed samples have such names.
        variants["names-with-spaces"] = {"analogs": [analog(ch_id="Bus 1 VA")], "statuses": [status(ch_id="CB 1 open")]}
    if revision > 1991:
        variants |= {
            "no-station": {"station_name": "", "rec_dev_id": ""},
            "longest-names": {"station_name": "S" * 64, "analogs": [analog(ch_id="C" * 64, ccbm="M" * 64)]},
            "railway-frequency": {"lf_hz": 16.7},
            "secondary": {"analogs": [analog(primary=1200, secondary=5, ps="S")]},
            "direct-current": {"lf_hz": 0},
            "status-phase": {"statuses": [status(ph="B", ccbm="Breaker")]},
            "normally-closed-with-phase": {"statuses": [status(ph="B", ccbm="Breaker", y=1)]},
            "primary": {"analogs": [analog(primary=138000, secondary=66.4)]},
            "year-2040": {"start": "2040-11-12T13:14:15.500000000"},
        }
    if revision in (1999, 2001):  # These fields are critical from 2013.
        variants |= {"no-frequency": {"lf_hz": None}, "no-name": {"analogs": [analog(ch_id="")]}}
    if revision == 2013:
        variants |= {
            "utf-8": {"station_name": "Umspannwerk Süd 変電所"},
            "utf-8-one-letter": {"station_name": "Süd"},  # Too little for a reader that guesses the encoding.
            "time-codes": {"time_code": "-5h30", "local_code": "-5h30"},
            "utc-and-local-code": {"time_code": "0", "local_code": "+10"},
            "time-quality": {"tmq_code": 15, "leapsec": 3},
            "time-quality-a": {"tmq_code": 10, "leapsec": 1},
        }
    yield from (case(f"configuration/{name}", record(revision, **changes)) for name, changes in variants.items())
    if revision > 1991:
        yield case("configuration/leading-spaces", record(revision), replacing(CFG, b",0.5,", b", 0.5, "))
        yield case("configuration/lower-case-ps", record(revision), replacing(CFG, b",P\r", b",p\r"))
        yield case("configuration/space-before-type", record(revision), replacing(CFG, b"ASCII", b" ASCII"))
        yield case("configuration/frequency-with-decimals", record(revision), replacing(CFG, b"\n60\r", b"\n60.00\r"))
    if revision in (1999, 2001):
        yield _undated(record(revision))
    if revision == 2013:
        yield case("configuration/lower-case", record(revision), replacing(CFG, b"ASCII", b"ascii"))


def _undated(made: Json) -> RecordCase:
    undated = case("configuration/no-dates", made, replacing(CFG, b"25/03/1998,10:20:30.000000", b","))
    rest = {name: value for name, value in made.items() if name not in ("start", "trigger")}
    return replace(undated, expected={"record": rest})


def values(revision: int) -> Iterator[RecordCase]:
    limits = {"ASCII": (-99999, 99998), "BINARY": (-32767, 32767), "BINARY32": (1 - 2**31, 2**31 - 1)}
    for ft in types_of(revision):
        variants: dict[str, Json] = {
            "limits": {"analogs": [analog([*limits.get(ft, (-(2.0**30), 2.0**30)), 0, 1])]},
            "offset": {"analogs": [analog(a=2, b=-100.25)]},
            "negative-factor": {"analogs": [analog(a=-0.125)]},
            "exponent": {"analogs": [analog(a=1.5e-7)]},
            "channel-order": {"analogs": [analog([n, 26, 2573, -n - 2], a=n) for n in range(1, 6)]},
            "seven-digits": {"analogs": [analog([1, -3, 1001, -20001], a=0.1234567, b=0.7654321)]},
            "100-analogs": {"analogs": [analog([n, -n, 0, 1], ch_id=f"V{n}") for n in range(1, 101)]},
        }
        for count in (2, 15, 16, 17, 32, 33):
            bits = [[n == 0, n == count - 1, n % 3 == 0, True] for n in range(count)]
            variants[f"{count}-statuses"] = {"statuses": [status([int(bit) for bit in each]) for each in bits]}
        if revision == 2013 and ft in ("ASCII", "FLOAT32"):
            variants["reals"] = {"analogs": [analog([0.5, -1.25, 1234.75, 0.015625])]}
        for name, changes in variants.items():
            yield case(f"values/{ft.lower()}-{name}", record(revision, ft, **changes))
    if revision > 1991:
        yield case("values/ascii-leading-spaces", record(revision), replacing(DAT, b",", b", "))
    if revision == 2013:
        yield case("values/ascii-value-with-exponent", record(revision, analogs=[analog([1.5e-7, -2.5e20, 0, 1])]))


def missing(revision: int) -> Iterator[RecordCase]:
    for ft in types_of(revision):
        if (revision, ft) == (1991, "BINARY"):
            continue  # Its marker is also the number -1.
        for name, stored in (("one", [1, None, 3, 4]), ("all", [None] * 4)):
            made = record(revision, ft, analogs=[analog(stored, b=7), analog()])
            comment = "8.6 gives no bits for the most negative value." if ft == "FLOAT32" else ""
            yield case(f"missing/{ft.lower()}-{name}", made, dict, "acceptable" if comment else "valid", "", comment)
        lookalikes = [-1, 0, 32767, -32767 if ft == "BINARY" else -32768]
        yield case(f"missing/{ft.lower()}-none", record(revision, ft, analogs=[analog(lookalikes)]))
    if revision in (1991, 2013):
        yield case("missing/99999-is-data", record(revision, analogs=[analog([1, 99999, 3, 4])]))
    if revision in (1999, 2001):
        made = record(revision, analogs=[analog([1, None, 3, 4])])
        yield case("missing/after-a-space", made, replacing(DAT, b",99999", b", 99999"))


def time(revision: int) -> Iterator[RecordCase]:
    variants: dict[str, Json] = {
        "one-sample": {"rows": 1},
        "fractional-rate": {"rates": [[0.5, 4]]},
        "rounded-timestamps": {"rates": [[3840, 4]]},
        "two-rates": {"rows": 6, "rates": [[1000, 3], [500, 6]]},
        "repeated-rate": {"rows": 6, "rates": [[1000, 3], [1000, 6]]},
        "three-rates": {"rows": 9, "rates": [[500, 3], [2000, 6], [250, 9]]},
        "300-samples": {"rows": 300},
    }
    uneven = {"rates": [[0, 4]], "timestamps": [0, 100, 350, 70000]}
    if revision > 1991:
        variants |= {
            "no-rate": uneven,
            "timemult": uneven | {"timemult": 2.5},
            "timemult-of-1000": uneven | {"timemult": 1000},
            "timemult-with-even-steps": {"rates": [[0, 4]], "timestamps": [0, 100, 200, 300], "timemult": 2.5},
            "timemult-below-1": uneven | {"timemult": 0.001},
            "timemult-with-a-rate": {"timemult": 10},
            "unsigned-timestamps": uneven | {"timestamps": [0, 2**31 - 1, 2**31, 2**32 - 2]},
            "unsigned-timestamps-with-a-rate": {"rates": [[1, 4]], "timemult": 0.001},
            "no-timestamps": {"timestamps": [None] * 4},
        }
    if revision == 2013:
        variants["nanoseconds"] = uneven | {"nanoseconds": True}
        variants["nanosecond-stamp"] = {"nanoseconds": True, "start": "1998-03-25T10:20:30.123456789"}
    for ft in ("ASCII", "BINARY"):
        yield from (case(f"time/{ft.lower()}-{name}", record(revision, ft, **each)) for name, each in variants.items())
    if revision > 1991:
        yield case("time/rate-with-decimals", record(revision), replacing(CFG, b"\n1000,", b"\n1000.000,"))
        yield case("time/ascii-ten-digits", record(revision, rates=[[0, 4]], timestamps=[0, 1, 2**32, 10**10 - 1]))


def files(revision: int) -> Iterator[RecordCase]:
    yield case("files/upper-case-names", record(revision), lambda made: {x.upper(): made[x] for x in made})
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
            "ends-in-white-space": {"analogs": [analog([1, 2, 3, 0x2020])], "statuses": []},
        }
        for name, changes in variants.items():
            made = record(revision, ft, **changes)
            yield case(f"files/cff-{ft.lower()}-{name}", made, dict, "valid" if is_shown else "acceptable", cff=True)


GROUP_MAKERS = (configuration, values, missing, time, files)
