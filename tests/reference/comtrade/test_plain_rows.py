"""The quick parser of ASCII rows, against Python's own `int`."""

import random
import re

import numpy as np

from gridproof_reference.comtrade.plain_rows import parse_plain_rows

LONGEST = [10, 13, 6]


def test_it_takes_just_the_sound_rows_and_reads_them_as_int_does():
    chance, taken = random.Random(1), 0
    for _ in range(3000):
        statuses = chance.choice([0, 1, 3])
        rows = [
            [
                str(chance.randrange(-(10 ** chance.randrange(most)) + 1, 10 ** chance.randint(1, most)))
                for most in LONGEST
            ]
            + chance.choices("01", k=statuses)
            for _ in range(chance.randint(1, 3))
        ]
        text = "\n".join(map(",".join, rows))
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(["", "", ",", "-", "\n", "0", "2", ",1"]) + text[at + chance.randrange(3) :]
        row = ",".join(rf"(-\d{{1,{most - 1}}}|\d{{1,{most}}})" for most in LONGEST) + ",[01]" * statuses
        parsed = parse_plain_rows(f"{text}\n".encode(), np.array(LONGEST), statuses)
        assert bool(parsed) == all(re.fullmatch(row, line) for line in text.split("\n")), text
        if parsed:
            taken += 1
            assert np.hstack(parsed).tolist() == [list(map(int, line.split(","))) for line in text.split("\n")]
    assert 500 < taken < 2500
