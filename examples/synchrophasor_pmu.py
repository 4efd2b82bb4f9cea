"""Serves the PMU of the PyPI package `synchrophasor` on loopback, and prints its port.

Needs: pip install synchrophasor==1.0.0a0

    python examples/synchrophasor_pmu.py 4712
    gridproof run tcp://127.0.0.1:4712 --idcode 7734

Its server leaves a busy child for each connection, so end its whole process group.
"""

import collections
import collections.abc
import logging
import sys
import time

collections.Sequence = collections.abc.Sequence  # It was written for Python 3.5.

from synchrophasor.pmu import Pmu  # noqa: E402

Pmu.logger.setLevel(logging.ERROR)
pmu = Pmu(ip="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 0)
pmu.set_configuration()
pmu.run()
print(pmu.socket.getsockname()[1], flush=True)
while True:
    # Only the newest client matters, and the others' children would spin on their closed sockets.
    for child in pmu.clients[:-1]:
        child.kill()
    pmu.send(pmu.ieee_data_sample)
    time.sleep(1 / 30)
