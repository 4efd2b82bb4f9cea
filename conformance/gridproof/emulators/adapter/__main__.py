"""Starts faster than `gridproof serve adapter`. It takes the formats as JSON, and a fault's name or nothing."""

import json
import os
import sys

from gridproof.emulators.adapter.loop import answer_requests
from gridproof.emulators.adapter.ops import reference_ops
from gridproof.targets.manifest import LibraryFormat


def main(formats: str, fault: str) -> None:
    # Before numpy is imported: its pool of threads is never used here, and spins as it starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    answer_requests(reference_ops([LibraryFormat(*each) for each in json.loads(formats)], fault))
    os._exit(0)  # Every reply has been flushed, and taking the interpreter down is slow.


main(*sys.argv[1:])
