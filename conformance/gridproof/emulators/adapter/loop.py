"""The adapter's side of the protocol, for any format."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Mapping
from typing import Any

from gridproof.core.version import VERSION

Op = Callable[[dict[str, Any]], dict[str, Any]]
"""From a request to the reply's `ok`."""
Ops = Mapping[str, Op]


class Rejected(Exception):
    """An op refuses its input."""


def answer_requests(ops: Ops) -> None:
    for line in sys.stdin.buffer:
        if not line.isspace():
            print(json.dumps(_answer(line, ops)), flush=True)


def _answer(line: bytes, ops: Ops) -> dict[str, Any]:
    try:
        request = json.loads(line)
        reply, op = {"id": request["id"]}, str(request["op"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return {"id": None, "reject": "a request is a JSON object with id and op, on one line"}
    if op == "hello":
        return reply | {"ok": {"name": "Gridproof reference", "version": VERSION, "ops": list(ops)}}
    if op not in ops:
        return reply | {"unsupported": f"there is no op {op}"}
    try:
        return reply | {"ok": ops[op](request)}
    except Rejected as error:
        return reply | {"reject": str(error)}
    except (ValueError, LookupError, TypeError) as error:  # Not a rejection, which could pass an invalid case.
        return reply | {"unsupported": f"the request is malformed: {error!r}"}
