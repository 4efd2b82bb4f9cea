"""Each function stands between a request and an op of the reference adapter. Run with a function's name."""

import shlex
import sys

from gridproof.emulators.adapter.loop import Rejected, answer_requests
from support.withholding import Withholding

_OPTIONAL = {"time_quality", "stat", "leap_pending", "leap_delete", "dst_pending", "dst", "offset_minutes", "quality"}
_refusals = []


def refuses_everything(op, request):
    raise Rejected("no")


def answers_nothing(op, request):
    return {}


def refuses_rightly_and_reads_nothing(op, request):
    op(request)
    return {}


def refuses_all_from_first_refusal(op, request):
    if not _refusals:
        try:
            return op(request)
        except Rejected as refusal:
            _refusals.append(refusal)
    raise _refusals[0].with_traceback(None)


def leaves_fields_out(op, request):
    def bare(value):
        if isinstance(value, dict):
            return {key: bare(each) for key, each in value.items() if key not in _OPTIONAL}
        return [bare(each) for each in value] if isinstance(value, list) else value

    return bare(op(request))


def _withholding(function, checks, **more):
    command = shlex.join([sys.executable, "-m", "support.withholding.adapters", function.__name__])
    return Withholding(function.__name__, f"exec:{command}", checks, keys={"timeout_s": 20}, **more)


_ALL = "*.library.* wwvb.receiver.* irigb.receiver.*"
WITHHOLDINGS = [
    _withholding(refuses_everything, _ALL),
    _withholding(answers_nothing, _ALL),
    _withholding(refuses_rightly_and_reads_nothing, "*.library.bad-* *.library.malformed"),
    _withholding(refuses_all_from_first_refusal, "c37118.library.bad-*", after="c37118.library.printed"),
    *(
        _withholding(refuses_all_from_first_refusal, f"{name}.library.malformed", after=f"{name}.library.printed")
        for name in ("comtrade", "iec60870", "irigb", "wwvb")
    ),
    _withholding(leaves_fields_out, "c37118.library.time-quality c37118.library.stat irigb.library.control"),
]

if __name__ == "__main__":
    from functools import partial

    from gridproof.emulators.adapter.ops import reference_ops
    from gridproof.registry import REGISTRY

    ops = reference_ops(list(REGISTRY.libraries.values()), "")
    answer_requests({name: partial(globals()[sys.argv[1]], op) for name, op in ops.items()})
