"""A receiver on a link. It gathers symbols, and writes their times at each gap."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from gridproof.emulators.adapter.loop import Op
from gridproof.emulators.faults import Fault
from gridproof.emulators.server import Peer
from gridproof.formats.timecodes.recordings.reference_receiver import receive
from gridproof.formats.timecodes.recordings.symbol_text import GAP
from gridproof_reference.waveforms.framing import Code
from gridproof_vectors.cases import Json

_MOST_HELD = 1 << 20


def _no_leap_day(op: Op, request: Json) -> Json:
    """Calls 29 February 1 March."""
    return {"times": [each | {"utc": each["utc"].replace("-02-29", "-03-01")} for each in op(request)["times"]]}


def _faults(code: Code) -> dict[str, Fault[Op]]:
    """The adapter has a fault for each check. This one shows that a link carries the verdict too."""
    name = f"{code}-clock-no-leap-day"
    return {
        name: Fault(name, f"{code}.receiver.calendar", _no_leap_day.__doc__ or "", lambda op: partial(_no_leap_day, op))
    }


WWVB_FAULTS, IRIGB_FAULTS = _faults("wwvb"), _faults("irigb")
FAULTS = {"wwvb": WWVB_FAULTS, "irigb": IRIGB_FAULTS}


class Receiver:
    def __init__(self, code: Code, fault: str = "") -> None:
        self._op: Op = partial(receive, code)
        if fault:
            self._op = FAULTS[code][fault].plant(self._op)

    def accept(self, peer: Peer) -> Callable[[bytes], None]:
        held = ""

        def on_data(data: bytes) -> None:
            nonlocal held
            *streams, held = (held[-_MOST_HELD:] + data.decode("ascii", "replace")).split(GAP)
            for stream in streams:
                for each in self._op(_request_of(stream))["times"]:
                    peer.send((each["utc"] + (f" dst={each['dst']:d}" if "dst" in each else "") + "\n").encode())

        return on_data

    def run_until(self, now: float) -> None:
        pass


def _request_of(text: str) -> Json:
    lines = text.splitlines()
    symbols = "".join(line.removeprefix("AM ") for line in lines if not line.startswith("PM "))
    bits = "".join(line.removeprefix("PM ") for line in lines if line.startswith("PM "))
    return {"am": symbols, "symbols": symbols, "pm": bits, "parity": "even", "offset_sign": "subtract"}
