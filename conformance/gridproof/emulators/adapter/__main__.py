"""Starts faster than `gridproof serve adapter`. The one argument is a fault's name, or empty."""

import os
import sys


def main() -> None:
    # Before numpy is imported: its pool of threads is never used here, and spins as it starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from gridproof.emulators.adapter.loop import answer_requests
    from gridproof.emulators.adapter.ops import ops_with

    answer_requests(ops_with("".join(sys.argv[1:])))
    os._exit(0)  # Every reply has been flushed, and taking the interpreter down is slow.


main()
