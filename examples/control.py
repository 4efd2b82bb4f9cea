"""The control command of pmu.toml: it changes a PMU's state. Replace `carry_out` with the calls for your own.

Needs: only Python. Gridproof runs it once for each action, with a line of JSON on stdin; see docs/pmu.md.

As it stands, it acts on the emulated PMU whose control port is its argument.
"""

import json
import socket
import sys

UNSUPPORTED = 77
ACTIONS = {
    "set_rate",  # Set the PMU to request["nominal_hz"] and request["rate"].
    "lose_sync",  # Take its time source away, as with a relay in the antenna's lead.
    "restore_sync",
    "trigger",  # Cause one short trigger.
    "change_configuration",  # Make any change that shows in CFG-2.
    "restore_configuration",
    "leap_second",  # Set the time source to request["start_soc"], with a leap second before request["midnight_soc"].
    "restore_time",
}
"""Remove those that your bench cannot do. Their checks are then listed as not measured."""


def carry_out(request: dict) -> None:
    with socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=30) as emulator:
        emulator.sendall(json.dumps(request).encode() + b"\n")
        reply = json.loads(emulator.makefile().readline())
    if "unsupported" in reply:
        decline(reply["unsupported"])
    if "error" in reply:
        sys.exit(reply["error"])


def decline(reason: str) -> None:
    print(reason, file=sys.stderr)  # The last line of stderr goes in the report.
    sys.exit(UNSUPPORTED)


if __name__ == "__main__":
    request = json.load(sys.stdin)
    if request["action"] not in ACTIONS:
        decline(f"this bench cannot do {request['action']}")
    try:
        carry_out(request)
    except ConnectionRefusedError:
        decline(f"control.py drives only `gridproof serve pmu --control-port {sys.argv[1]}`; edit it for your PMU")
