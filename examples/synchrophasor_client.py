"""An adapter for the client of the PyPI package `synchrophasor`.

Needs: pip install synchrophasor==1.0.0a0

    gridproof run examples/synchrophasor_client.toml
"""

import collections
import collections.abc
import contextlib
import json
import logging
import math
import socket
import sys
import threading
from urllib.parse import urlsplit

collections.Sequence = collections.abc.Sequence  # It was written for Python 3.5.

from synchrophasor import frame as sp  # noqa: E402
from synchrophasor.pdc import Pdc, PdcError  # noqa: E402

Pdc.logger.setLevel(logging.CRITICAL)
understood = collections.deque()
clients = []


def as_json(frame):
    config = frame.cfg
    floating = config.get_data_format()[3]
    pmu = {
        "stat": sp.DataFrame.MEASUREMENT_STATUS[frame.get_stat()[0]] << 14,
        "phasors": [[size * math.cos(angle), size * math.sin(angle)] for size, angle in frame.get_phasors()],
        "frequency_hz": frame.get_freq() if floating else config.get_fnom() + frame.get_freq() / 1000,
    }
    return {"idcode": frame.get_id_code(), "soc": frame.get_soc(), "fraction": frame.get_frasec()[0], "pmus": [pmu]}


def follow(client):
    """As the package's own examples use it."""
    with contextlib.suppress(OSError, PdcError):
        client.run()
        client.get_config()
        client.start()
        while client in clients:
            if isinstance(frame := client.get(), sp.DataFrame):
                understood.append(as_json(frame))


def connect(request):
    if clients and (earlier := clients.pop().pmu_socket):
        with contextlib.suppress(OSError):
            earlier.shutdown(socket.SHUT_RDWR)
        earlier.close()
    place = urlsplit(request["url"])
    clients.append(Pdc(pdc_id=request["idcode"], pmu_ip=place.hostname, pmu_port=place.port))
    threading.Thread(target=follow, args=clients[:], daemon=True).start()
    return {}


OPS = {
    "hello": lambda _: {"name": "synchrophasor", "version": sp.__version__, "ops": list(OPS)[1:]},
    "c37118.connect": connect,
    "c37118.received": lambda _: {"frames": [understood.popleft() for _ in range(len(understood))]},
}

for line in sys.stdin:
    request = json.loads(line)
    print(json.dumps({"id": request["id"], "ok": OPS[request["op"]](request)}), flush=True)
