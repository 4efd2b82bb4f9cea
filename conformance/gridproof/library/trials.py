"""A case with its reply, and all that is wrong with that."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, replace
from functools import cached_property

from gridproof.library.features import Facts, Feature, features_of
from gridproof.library.suite import AdapterCase
from gridproof.links.adapter import Outcome, Reply
from gridproof_vectors.differences import Difference, Weight

_LINE_SHOWN = 200
_BOILERPLATE = re.compile(r"\s|$|[}\]]$|Node\.js v|note: run with|exit status|goroutine |[\w./*()]+\(.*\)$")
"""What runtimes print after the error itself: a stack, a version, advice."""
_PYTHON_FRAME = re.compile(r'File "[^"]*?([^"/\\]+)", line (\d+)')
_OTHER_FRAME = re.compile(r"(\w+\.[a-z]{1,4}):(\d+)")


def without_numbers(message: str) -> str:
    return re.sub(r"\w*\d\w*", "#", message)


def _gist(message: str) -> str:
    """Without what differs from case to case: numbers, and the paths of temporary files."""
    return without_numbers(re.sub(r"\S*[/\\]\S+[/\\]\S*", "#", message)).replace("-#", "#").replace("#.#", "#")


def last_words(stderr: str) -> str:
    """The last line of stderr, after the one that names the error if that is another."""
    lines = [line.rstrip()[:_LINE_SHOWN] for line in stderr.splitlines()]
    frames = [place for place, line in enumerate(lines) if _PYTHON_FRAME.search(line)]
    telling = [line for line in lines[max(frames, default=0) :] if not _BOILERPLATE.match(line)]
    error = telling[:1] if frames else telling[-1:]  # Python's message follows its stack, and may have several lines.
    return " ... ".join(dict.fromkeys(line.strip() for line in [*error, *lines[-1:]]))


def _place_of_crash(stderr: str) -> str:
    """The innermost frame, which Python prints last and other runtimes first."""
    frames = _PYTHON_FRAME.findall(stderr)[-1:] or _OTHER_FRAME.findall(stderr)[:1]
    return ":".join(frames[0]) if frames else ""


@dataclass(eq=False)
class Trial:
    case: AdapterCase
    reply: Reply
    was_sent: bool = True
    """If not, the case is like others on which the adapter broke down, and `reply` is one of theirs."""

    @cached_property
    def facts(self) -> Facts:
        return {**self.case.facts(), "the rule broken": self.case.fault or None}

    @cached_property
    def features(self) -> list[Feature]:
        return features_of(self.facts)

    @cached_property
    def size(self) -> int:
        return len(json.dumps(self.case.request))

    @property
    def is_answered(self) -> bool:
        return self.reply.outcome is Outcome.OK

    @property
    def is_aligned(self) -> bool:
        """It is answered, with as many channels and samples as are due. Else its values cannot be compared."""
        return self.is_answered and not any(each.path.endswith(".length") for each in self.faults)

    @cached_property
    def ending(self) -> str:
        """Of a case that got no answer. It is the same for those that ended alike."""
        reply = self.reply
        if reply.outcome is Outcome.CRASH:
            return f"crash: {reply.why} {_gist(last_words(reply.stderr))} {_place_of_crash(reply.stderr)}"
        return f"{reply.outcome}: {_gist(reply.why)}"

    @property
    def omitted(self) -> set[str]:
        return {each.field for each in self._differences if each.weight is Weight.OMITTED}

    @cached_property
    def faults(self) -> list[Difference]:
        """Where the reply holds no values to compare, the path is `ending`."""
        case, reply = self.case, self.reply
        if reply.broke_down:
            words = last_words(reply.stderr) if reply.outcome is Outcome.CRASH else ""
            detail = f"{reply.outcome}: {reply.why}" + (f"; its stderr ends: {words}" if words else "")
            return [Difference(self.ending, detail, Weight.WARN if case.overflows else Weight.FAIL)]
        if reply.outcome is Outcome.REJECT and case.result == "valid":
            return [Difference(self.ending, f"refused valid input: {' '.join(reply.why.split())}")]
        if self.is_answered and case.result == "invalid":
            weight = Weight.FAIL if case.must_refuse else Weight.WARN
            return [Difference(f"accepted: {case.fault}", f"accepted input that breaks {case.fault}", weight)]
        found = [each for each in self._differences if each.weight is not Weight.OMITTED]
        return found if case.result == "valid" else [replace(each, weight=Weight.WARN) for each in found]

    @cached_property
    def is_read(self) -> bool:
        """Every value was given, though some may be wrong."""
        if not self.is_answered or self.case.result == "invalid":
            return False
        failures = (each for each in self.faults if each.weight is Weight.FAIL or self.case.result != "valid")
        return all(any(wrong.got is not None for wrong in each.mismatches()) for each in failures)

    @cached_property
    def _differences(self) -> list[Difference]:
        return self.case.compare(self.reply.ok) if self.is_answered and self.case.result != "invalid" else []
