"""`gridproof explain` and `gridproof list -k`."""

import re
import shlex
from fnmatch import fnmatchcase

import pytest

from gridproof.checks.methods import method_of, methods
from gridproof.cli.explanation import explained_checks, explanation, find_check
from gridproof.core.errors import UsageError
from support.cli import gridproof


def test_every_id_has_its_clause_requirement_method_and_causes():
    for check in explained_checks():
        text = " ".join(explanation(check).split())
        assert " ".join(check.clause.split()) in text and " ".join(check.requirement.split()) in text
        assert re.search(r" Method .{60,} Usual causes - .{20,}", text), check.id
        if not check.id.startswith("fuzz."):
            assert "[fault=" in text and f"{check.id}" in text.partition("See it on an emulator")[2]


def test_every_method_is_that_of_some_check():
    used = [(check, method_of(check)) for check in explained_checks()]
    for method in methods():
        for pattern in method.ids:
            assert any(each is method and fnmatchcase(check.id, pattern) for check, each in used), pattern


@pytest.mark.parametrize(
    ("given", "found"),
    [
        ("C37118.Frame.CRC", "c37118.frame.crc"),
        ("bad-crc-dropped", "c37118.receiver.bad-crc-dropped"),
        ("fuzz.crash.0123abcd", "fuzz.crash"),
    ],
)
def test_an_id_is_found(given, found):
    assert find_check(given).id == found


@pytest.mark.parametrize(
    ("given", "near"),
    [
        ("c37118.frame.crcc", "c37118.frame.crc"),
        ("crc", "c37118.client.crc"),
        ("harmonix", "class.harmonics"),
        ("", "more"),
    ],
)
def test_a_wrong_id_gets_near_matches(given, near):
    with pytest.raises(UsageError, match=near):
        find_check(given)


@pytest.mark.slow
@pytest.mark.parametrize(
    "check_id", ["c37118.command.other-idcode-ignored", "comtrade.cfg.nrates", "c37118.stat.trigger-held"]
)
def test_the_command_that_it_gives_shows_the_failure(check_id, tmp_path):
    command = gridproof("explain", check_id).stdout.splitlines()[-1]
    assert check_id in gridproof(*shlex.split(command)[1:], out=tmp_path).ids("fail", "warn")


def first_words(*arguments):
    return [line.split()[0] for line in gridproof("list", *arguments).stdout.splitlines()]


def test_list_takes_an_expression():
    assert first_words("-k", "crc and not (library or passive)") == [
        "c37118.command.bad-crc-ignored",
        "c37118.receiver.bad-crc-dropped",
    ]
    assert first_words("--faults", "-k", "no-crc-test") == ["pmu", "receiver"]


@pytest.mark.parametrize(("expression", "said"), [("zzz", "matches nothing"), ("crc and", "expected a word")])
def test_list_says_when_an_expression_is_of_no_use(expression, said):
    run = gridproof("list", "-k", expression)
    assert run.status == 2 and said in run.stderr
