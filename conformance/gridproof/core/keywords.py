"""The expressions of `-k`, as pytest reads them, for the commands that do not start pytest."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable

from gridproof.core.errors import UsageError

_Test = Callable[[str], bool]
_OPERATORS = ("and", "or", "not", "(", ")")


class Keywords:
    """Words joined by and, or, not and brackets. A word matches any name that contains it, in any case."""

    def __init__(self, expression: str) -> None:
        self.expression = expression
        self._tokens = deque(re.findall(r"[()]|[^\s()]+", expression))
        words = {token.lower() for token in self._tokens if token not in _OPERATORS}
        self.excluding = words if "not" in self._tokens else set()
        """The words that may leave something out."""
        self._test = self._any() if self._tokens else None
        if self._tokens:
            raise self._mistake("and, or")

    def match(self, names: Iterable[str]) -> bool:
        return self._test is None or self._test("\n".join(names).lower())

    def _any(self) -> _Test:
        parts = self._joined("or", self._all)
        return lambda names: any(part(names) for part in parts)

    def _all(self) -> _Test:
        parts = self._joined("and", self._one)
        return lambda names: all(part(names) for part in parts)

    def _joined(self, operator: str, read: Callable[[], _Test]) -> list[_Test]:
        parts = [read()]
        while self._takes(operator):
            parts.append(read())
        return parts

    def _one(self) -> _Test:
        if self._takes("not"):
            negated = self._one()
            return lambda names: not negated(names)
        if self._takes("("):
            inner = self._any()
            if not self._takes(")"):
                raise self._mistake("a closing bracket")
            return inner
        if not self._tokens or self._tokens[0] in _OPERATORS:
            raise self._mistake("a word")
        word = self._tokens.popleft().lower()
        return lambda names: word in names

    def _takes(self, token: str) -> bool:
        found = bool(self._tokens) and self._tokens[0] == token
        if found:
            self._tokens.popleft()
        return found

    def _mistake(self, wanted: str) -> UsageError:
        place = f"before {self._tokens[0]!r}" if self._tokens else "at its end"
        return UsageError(f'-k {self.expression!r}: expected {wanted} {place}, as in -k "crc and not library"')
