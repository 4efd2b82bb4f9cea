"""The two figures of the standard that print values."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof_vectors.cases import Json

# The 16 bits as printed, from the sign down to ER and OV; then the value in units of 2^-13, and OV.
_FIGURE_41 = (
    ("0111111111111101", 8191, 1),
    ("0111111111111100", 8191, 0),
    ("0000000000001000", 2, 0),
    ("0000000000000100", 1, 0),
    ("0000000000000000", 0, 0),
    ("1111111111111100", -1, 0),
    ("1111111111111000", -2, 0),
    ("1111111111110100", -3, 0),
    ("1000000000000000", -8192, 0),
    ("1000000000000001", -8192, 1),
)
# The ends of each counter's range. The figure prints the numbers, and clause 5 gives their octets.
_FIGURE_45 = {
    "CP40BipolCountRead1": {-2_147_483_648: "00000080", 2_147_483_647: "ffffff7f"},
    "CP32BipolCountRead1": {-8_388_608: "000080", 8_388_607: "ffff7f"},
    "CP24BipolCountRead1": {-32_768: "0080", 32_767: "ff7f"},
    "CP16BipolCountRead1": {-128: "80", 127: "7f"},
    "CP40CountRead1": {0: "00000000", 4_294_967_295: "ffffffff"},
    "CP32CountRead1": {0: "000000", 16_777_215: "ffffff"},
    "CP24CountRead1": {0: "0000", 65_535: "ffff"},
    "CP16CountRead1": {0: "00", 255: "ff"},
    "CP40BCDCountRead1": {0: "00000000", 99_999_999: "99999999"},
    "CP32BCDCountRead1": {0: "000000", 999_999: "999999"},
    "CP24BCDCountRead1": {0: "0000", 9_999: "9999"},
    "CP16BCDCountRead1": {0: "00", 99: "99"},
}


def printed() -> Iterator[tuple[int, str, bytes, Json]]:
    """The figure's number, the element's name, its octets in mode 1, and its values."""
    for bits, units, overflow in _FIGURE_41:
        values = {"overflow": overflow, "error": 0, "value": units / 8192}
        yield 41, "CP16NormVal+Er+Ov", int(bits, 2).to_bytes(2, "little"), values
    for name, ends in _FIGURE_45.items():
        for reading, octets in ends.items():
            values = {"reading": reading, "sequence": 0, "carry": 0, "adjusted": 0, "invalid": 0}
            yield 45, name, bytes.fromhex(octets) + b"\0", values
