"""The examples agree with themselves, judged without the oracle."""

import binascii
from datetime import UTC, datetime

import pytest

from gridproof_vectors.c37118 import examples


@pytest.mark.parametrize("kind", ["data", "config", "command"])
def test_annex_d_hex_has_its_printed_size_and_check_word(kind):
    data, fields, _ = examples.annex_d(kind)
    assert len(data) == int.from_bytes(data[2:4]) == fields["framesize"]
    assert binascii.crc_hqx(data[:-2], 0xFFFF) == int.from_bytes(data[-2:]) == fields["chk"]


@pytest.mark.parametrize(("kind", "rows"), [("added", 10), ("deleted", 10)])
def test_leap_tables_give_the_time_of_day_of_their_soc(kind, rows):
    table = examples.leap_table(kind)
    assert len(table) == rows
    for row in table:
        assert f"{datetime.fromtimestamp(row.soc, UTC):%H:%M:%S}" == row.utc.replace("23:59:60", "00:00:00")


def test_tables_are_whole():
    assert len(examples.table_b1()) == 3
    assert len(set(examples.table_2())) == 12 * 4
