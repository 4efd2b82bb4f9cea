"""The source command of pmu.toml: it applies a test signal. Replace `apply` with the calls for your own test set.

Needs: only Python. Gridproof runs it once for each signal, with a line of JSON on stdin; see docs/accuracy.md.

As it stands, it feeds the emulated PMU whose control port is its argument.
"""

import json
import socket
import sys

UNSUPPORTED = 77
ACTIONS = {
    "apply_signal",  # Steady: frequency_hz, magnitude_pu, phase_rad at the UTC second epoch_soc, and any tones.
    "apply_dynamic_signal",  # The same, with a modulation, a ramp or a step.
}
"""Remove the second if your test set makes only steady signals. Its tests are then listed as not measured."""


def apply(signal: dict) -> float:
    """Turns the signal on and leaves it on. Returns when that was, in UTC seconds."""
    with socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=30) as emulator:
        emulator.sendall(json.dumps(signal).encode() + b"\n")
        reply = json.loads(emulator.makefile().readline())
    if "unsupported" in reply:
        decline(reply["unsupported"])
    if "error" in reply:
        sys.exit(reply["error"])
    return reply["applied_at"]


def decline(reason: str) -> None:
    print(reason, file=sys.stderr)  # The last line of stderr goes in the report.
    sys.exit(UNSUPPORTED)


if __name__ == "__main__":
    request = json.load(sys.stdin)
    if request["action"] not in ACTIONS:
        decline(f"this test set cannot do {request['action']}")
    try:
        print(json.dumps({"applied_at": apply(request)}))
    except ConnectionRefusedError:
        decline(
            f"test_set.py drives only `gridproof serve pmu --control-port {sys.argv[1]}`; edit it for your test set"
        )
