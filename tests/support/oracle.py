"""Small configurations and streams for the tests of the C37.118 oracle."""

from gridproof_reference.c37118 import (
    AnalogChannel,
    AnalogChannel3,
    Config2Frame,
    Config3Frame,
    DataBlock,
    DataFrame,
    DigitalWord,
    Framer,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
    encode,
)
from gridproof_reference.c37118.audit import StreamAudit

IDCODE = 7
SOC = 1_700_002_800
DIGITALS = (DigitalWord(tuple(f"D{bit}" for bit in range(16)), 0x0102, 0x7FFF),)


def pmu(**changes):
    phasors = (PhasorChannel("VA", 0, 915527), PhasorChannel("IA", 1, 45776))
    fields = {"phasors": phasors, "analogs": (AnalogChannel("MW", 1, 1),), "digitals": DIGITALS}
    return PmuConfig(**{"station": "North", "idcode": IDCODE, **fields, **changes})


def pmu3(**changes):
    phasors = (PhasorChannel3("VA", 4, 9.15527), PhasorChannel3("IA", 12, 0.45776))
    fields = {"phasors": phasors, "analogs": (AnalogChannel3("MW"),), "digitals": DIGITALS}
    return PmuConfig3(**{"station": "North", "idcode": IDCODE, **fields, **changes})


def cfg2(*pmus, kind=Config2Frame, **changes):
    return kind(**{"idcode": IDCODE, "soc": SOC, "data_rate": 10, "pmus": pmus or (pmu(),), **changes})


def cfg3(*pmus, **changes):
    return cfg2(*(pmus or (pmu3(),)), kind=Config3Frame, **changes)


def block(**changes):
    fields = {"phasors": ((14635, -2000), (1092, 30000)), "analogs": (-12,), "digitals": (0x3C12,)}
    return DataBlock(**{**fields, **changes})


def data_frame(*blocks, **changes):
    return DataFrame(**{"idcode": IDCODE, "soc": SOC, "blocks": blocks or (block(),), **changes})


def report(number, stat=0, **changes):
    """The bytes of a data frame of `cfg2()`, `number` tenths of a second after SOC."""
    stamp = {"soc": SOC + number // 10, "fraction": number % 10 * 100_000}
    return encode(data_frame(block(stat=stat), **{**stamp, **changes}), cfg2())


def audited(chunks, edition=2011, *, one_by_one=False, **options):
    audit, framer = StreamAudit(edition, **options), Framer()
    for piece in [*(piece for chunk in chunks for piece in framer.feed(chunk)), *framer.finish()]:
        audit.add(piece, piece.offset)
        if one_by_one:
            audit.flush()
    audit.flush()
    return audit


def broken(chunks, edition=2011, **options):
    """The severity of each rule that a stream breaks, which must not depend on how it is batched."""
    batched, single = (
        audited(chunks, edition, one_by_one=each, **options).ledger.broken_rules() for each in (False, True)
    )
    assert batched == single
    return {rule.removeprefix("c37118."): severity for rule, severity in batched.items()}


def severities(findings):
    return {finding.rule.id.removeprefix("c37118."): finding.severity for finding in findings}
