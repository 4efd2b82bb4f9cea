"""Judges the reference adapter in this process, with any faults around its ops. It spares a child for each crash."""

import contextlib
import copy
import io
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace
from typing import NamedTuple

from gridproof.core.evidence import Evidence
from gridproof.core.verdicts import Concluded
from gridproof.emulators.adapter.loop import Rejected
from gridproof.emulators.adapter.ops import ops_of, reference_ops
from gridproof.emulators.faults import load_faults
from gridproof.formats.c37118.library import cases as c37118
from gridproof.formats.c37118.library.facts import TOPICS as C37118_TOPICS
from gridproof.formats.comtrade.library import cases as comtrade
from gridproof.formats.comtrade.library.facts import TOPICS as COMTRADE_TOPICS
from gridproof.formats.iec60870.library import cases as iec60870
from gridproof.formats.timecodes.library import cases as timecodes
from gridproof.formats.timecodes.library.facts import IRIGB_TOPICS, RECEIVER_TOPICS, WWVB_TOPICS
from gridproof.library.library import Library
from gridproof.library.suite import Suite
from gridproof.links.adapter import Hello, Outcome, Reply
from gridproof.registry import REGISTRY
from gridproof_vectors.cases import formats

_SUITES = {
    "c37118": [("library", c37118.adapter_cases, C37118_TOPICS)],
    "comtrade": [("library", comtrade.adapter_cases, COMTRADE_TOPICS)],
    "iec60870": [("library", iec60870.adapter_cases, iec60870.TOPICS)],
    "irigb": [("library", timecodes.irigb_cases, IRIGB_TOPICS), ("receiver", timecodes.irigb_cases, RECEIVER_TOPICS)],
    "wwvb": [("library", timecodes.wwvb_cases, WWVB_TOPICS), ("receiver", timecodes.wwvb_cases, RECEIVER_TOPICS)],
}
FORMATS = list(_SUITES)


class Unsupported(Exception):
    pass


class Judged(NamedTuple):
    verdict: str
    summary: str
    details: list[str]

    @property
    def causes(self):
        pairs = zip(self.details, self.details[1:], strict=False)
        return [line for line, after in pairs if after.startswith("the smallest request:")]


class InProcess:
    timeout_s = 1

    def __init__(self, ops):
        self.hello, self._ops, self.crashes = Hello("in process", "", frozenset(ops)), ops, 0

    def call(self, op, timeout_s=None, **fields):
        try:
            with contextlib.redirect_stdout(io.StringIO()) as stdout:
                reply = Reply(
                    Outcome.OK, self._ops[op](copy.deepcopy(fields) if op.endswith(("encode", "write")) else fields)
                )
        except Rejected as error:
            reply = Reply(Outcome.REJECT, why=str(error))
        except (Unsupported, ValueError, LookupError, TypeError) as error:
            reply = Reply(Outcome.UNSUPPORTED, why=repr(error))
        except SystemExit as error:
            self.crashes += 1
            return Reply(Outcome.CRASH, why="it exited with status 1", stderr=str(error))
        return Reply(Outcome.STRAY_OUTPUT, why=stdout.getvalue().strip()) if stdout.getvalue() else reply


@cache
def suites(name):
    return [
        Suite(formats()[name], list(import_module(f"gridproof.checks.{name}.test_{kind}").CHECKS), cases, topics)
        for kind, cases, topics in _SUITES[name]
    ]


def catalogue(name):
    return load_faults([REGISTRY.libraries[name].faults])


def planted(*names):
    return InProcess(reference_ops(list(REGISTRY.libraries.values()), ",".join(names)))


def wrapped(op, *wrappers):
    """An adapter with the one op. Each wrapper takes the op within it and the request."""
    call = ops_of(REGISTRY.libraries[op.partition(".")[0]])[op]
    for wrapper in wrappers:
        call = partial(wrapper, call)
    return InProcess({op: call})


def judge(adapter, edition="2011,2013"):
    """By check id, less its format."""
    name = min(adapter.hello.ops).partition(".")[0]
    bench = SimpleNamespace()
    library, results = Library(bench, adapter, edition), {}
    for suite in suites(name):
        for check_id in suite.check_ids:
            bench.evidence = evidence = Evidence()
            try:
                library.require(suite, check_id)
                judged = Judged("pass", evidence.summary, evidence.details)
            except Concluded as ended:
                judged = Judged(ended.verdict, ended.summary, ended.details + evidence.details)
            results[check_id.partition(".")[2]] = judged
    return results


def causes(results):
    """By check, a line for each cause that it names."""
    return {check: each.causes for check, each in results.items() if each.causes}


def assert_named(results, due):
    """`due` gives, for each check that is to report anything, words of each of its causes."""
    found = causes(results)
    assert {check: len(lines) for check, lines in found.items()} == {check: len(x) for check, x in due.items()}, found
    for check, phrases in due.items():
        for words in phrases:
            assert sum(words in line for line in found[check]) == 1, (words, found[check])
            assert words in results[check].summary


def changing(change):
    def fault(read, request):
        answer = read(request)
        change(answer["record"])
        return answer

    return fault
