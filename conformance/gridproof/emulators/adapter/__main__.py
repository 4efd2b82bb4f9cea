"""Starts faster than `gridproof serve adapter`. The one argument is a fault's name, or empty."""

import sys

from gridproof.emulators.adapter.formats import ops_with
from gridproof.emulators.adapter.loop import answer_requests

answer_requests(ops_with("".join(sys.argv[1:])))
