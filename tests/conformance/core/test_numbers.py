import pytest

from gridproof.core import numbers


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (416085.6718, "4.82 days"),
        (-0.00004, "-40 µs"),
        (0.0333, "33.3 ms"),
        (61, "61 s"),
        (0, "0 µs"),
        (1888, "31.5 min"),
    ],
)
def test_a_duration_takes_the_unit_that_suits_it(seconds, words):
    assert numbers.duration(seconds) == words


@pytest.mark.parametrize(
    ("value", "limit", "words"),
    [
        (2.22e-14, 1, "0"),
        (0.00001234, 0.005, "0.0000123"),
        (1.0004, 1, "1.0004"),
        (1200.4, 1, "1200"),
        (3e38, 1, "3e+38"),
    ],
)
def test_a_value_beside_its_limit(value, limit, words):
    assert numbers.against(value, limit) == words
