"""Every element of clause 6, each declared once. Those of variable size are functions of it."""

from __future__ import annotations

import math
from functools import cache

from gridproof_reference.iec60870.elements import Element
from gridproof_reference.iec60870.notation import declare

ELEMENTS: dict[str, Element] = {}
"""By name, with each size that the text allows of those that have several, and three sizes where it allows any."""

QUALITY = "blocked := BS1, substituted := BS1, not_topical := BS1, invalid := BS1"
_SEQUENCE = "sequence := UI5, carry := BS1, adjusted := BS1, invalid := BS1"
_MILLISECONDS = "milliseconds := UI16[1..16]<0..59999>"
_MINUTES = "minutes := UI6[17..22]<0..59>, res1 := BS1[23], invalid := BS1[24]"
_HOURS = "hours := UI5[25..29]<0..23>, res2 := BS2[30..31]<0, 1..3 reserved>, summer_time := BS1[32]"
_DAY = "day := UI5[33..37]<1..31>, weekday := UI3[38..40]"
_MONTH = "month := UI4[41..44]<1..12>, res3 := BS4[45..48]<0, 1..15 reserved>"
_YEAR = "year := UI7[49..55]<0..99>, res4 := BS1[56]<0, 1 reserved>"


def _element(clause: str, notation: str, meaning: str = "", unconfirmed: str = "") -> Element:
    element = declare(notation, clause=f"IEC 60870-5-4 {clause}", meaning=meaning, unconfirmed=unconfirmed)
    return ELEMENTS.setdefault(element.name, element)


# fmt: off
_element("6.1.1", "UI2DoubleCommand := UI2[1..2]<1..2>", "1 off, 2 on")
_element("6.1.1", "UI2PersistRegCommand := UI2[1..2]<1..2, 3 doubtful>", "1 lower, 2 higher")
_element("6.1.1", "UI2RegStepCommand := UI2[1..2]<1..2>", "1 a step down, 2 a step up")
_element("6.1.1", "UI2DoublePointInf := UI2[1..2]", "1 off, 2 on, 0 and 3 indeterminate")
_element("6.1.1", "UI8_1of8Code := UI8[1..8]<1..8 1-of-8>", "The number of the one bit that is set")
_element("6.1.1", "UI8 := UI8[1..8]")
_element("6.1.1", "UI8Range250 := UI8[1..8]<0..250, 251..255 reserved>")
_element("6.1.2", "6UI4BCD := 6UI4[1..4]<BCD>")
_element("6.2.1", "I8 := I8[1..8]")
_element("6.2.1", "I12Right := I12[1..12]")
_element("6.2.1", "I12Left := I12[5..16]")
_element("6.2.2", "I21BCD := I21[1..21]<-99999..+99999 BCD>", "Five digits and a sign")
_element("6.3.1", "UF8 := UF8[1..8]")
_element("6.3.2", "UF8.1 := UF8.1[1..8]")
F16 = _element("6.4.1", "F16 := F16[1..16]")
_element("6.4.1", "F12Right := F12[1..12]")
_element("6.4.1", "F12Left := F12[5..16]")
_element("6.4.2", "F8.1 := F8.1[1..8]")
R32 = _element("6.5", "R32IEEESTD754 := R32.23[1..32]", "IEEE 754 single precision")
_element("6.6", "BS1Command := BS1[1]", "0 off, 1 on")
_element("6.6", "BS1Info := BS1[1]", "0 off, 1 on")
_element("6.6", "BS8Status := BS8[1..8]", "Status n is bit n")
_element("6.6", "BS8Stat+Trans := CP8{"
         + ", ".join(f"status{pair} := BS1, transient{pair} := BS1" for pair in range(1, 5)) + "}",
         "A transient bit says that one was seen since the last report", "the order of the pairs")
_element("6.6", "BS16Stat+Change := CP16{status := BS8[1..8], change := BS8[9..16]}",
         "A change bit says that its status changed since the last report")
_element("6.8", "CP8Value+Error := CP8{value := UI7[1..7], error := BS1[8]}")
_element("6.8", "CP8ValRange120+Er := CP8{value := UI7[1..7]<0..120, 121..127 reserved>, error := BS1[8]}")
_element("6.8", "CP8NormVal+Er := CP8{value := UF7[1..7], error := BS1[8]}")
_element("6.8", "CP8NormVal+Tr+Er := CP8{value := UI6[1..6], transient := BS1[7], error := BS1[8]}",
         "A whole number, despite the name")
_element(
    "6.8", "CP16NormVal+Er+Ov := CP16{overflow := BS1[1], error := BS1[2], value := F14[3..16]}",
    "Out of range, the value holds at its end and overflow is set")
_element("6.8", """CP48Time1BCD := CP48{milliseconds := UI10[1..10]<0..999, 1000..1023 doubtful>,
    seconds := UI7[13..19]<0..59, 60..79 doubtful BCD>, minutes := UI7[21..27]<0..59, 60..79 doubtful BCD>,
    hours := UI6[29..34]<0..23, 24..39 doubtful BCD>, days := UI12[37..48]<BCD>}""", "From an agreed day")
_element("6.8", "CP40Time1 := CP40{milliseconds := UI38[1..38], res := BS1[39], summer_time := BS1[40]}",
         "From an agreed day", "the width of the milliseconds")
CP56TIME2A = _element(
    "6.8", f"CP56Time2a := CP56{{{_MILLISECONDS}, {_MINUTES}, {_HOURS}, {_DAY}, {_MONTH}, {_YEAR}}}",
    "Weekday 1 is Monday, and 0 is not used. Stations of 101 and 104 set res1 for a substituted time")
_element("6.8", f"""CP56Time2b := CP56{{{_MILLISECONDS}, {_MINUTES}, {_HOURS}, {_DAY}, week := UI6[41..46]<1..53>,
    res3 := BS2[47..48]<0, 1..3 reserved>, {_YEAR}}}""", "With the week for the month", "the week's place and range")
_element("6.8", f"""CP56Time2c := CP56{{milliseconds := UI10[1..10]<0..999>, seconds := UI6[11..16]<0..59>, {_MINUTES},
    {_HOURS}, {_DAY}, {_MONTH}, {_YEAR}}}""", "With the seconds apart", "the place of the seconds")
CP16TIME2A = _element("6.8", f"CP16Time2a := CP16{{{_MILLISECONDS}}}", "Octets 1 and 2 of CP56Time2a")
CP24TIME2A = _element("6.8", f"CP24Time2a := CP24{{{_MILLISECONDS}, {_MINUTES}}}", "Octets 1 to 3 of CP56Time2a")
_element("6.8", f"CP32Time2a := CP32{{{_MILLISECONDS}, {_MINUTES}, {_HOURS}}}", "Octets 1 to 4 of CP56Time2a")
# fmt: on


@cache
def ascii_string(octets: int) -> Element:
    name = f"OS{8 * octets}ASCII"
    return declare(f"{name} := {name}", clause="IEC 60870-5-4 6.7", meaning="The first character is in octet 1")


@cache
def with_quality(octets: int) -> Element:
    fields = f"information := BS{8 * octets}, overflow := BS1, res := BS3<0>, {QUALITY}"
    return declare(f"CP{8 * octets + 8}Info+Qual := CP{8 * octets + 8}{{{fields}}}", clause="IEC 60870-5-4 6.8")


ELEMENTS |= {each.name: each for family in (ascii_string, with_quality) for each in map(family, (1, 2, 4))}
for _count in range(1, 9):
    _size = f"CP{8 * _count + 8}"
    _fields = f"magnitudes := {_count}UI8[1..8], signs := BS{_count}"
    _element("6.8", f"{_size}Val+Sign := {_size}{{{_fields}}}", "Bit m of the signs is 1 if value m is negative")
for _count in range(1, 5):
    _size, _bits = f"CP{8 * _count + 8}", 8 * _count
    for _name, _reading in {"": f"UI{_bits}", "Bipol": f"I{_bits}", "BCD": f"UI{_bits}<BCD>"}.items():
        _element("6.8", f"{_size}{_name}CountRead1 := {_size}{{reading := {_reading}, {_SEQUENCE}}}")


def held_in_range(value: float) -> dict[str, float]:
    """The fields of CP16NormVal+Er+Ov for a measurement that may lie beyond its range (figure 41)."""
    highest = 1 - math.ldexp(1, -13)
    return {"value": min(max(value, -1), highest), "overflow": int(not -1 <= value <= highest)}
