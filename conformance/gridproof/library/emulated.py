"""The reference adapter on stdin and stdout, for `gridproof serve adapter`."""

from __future__ import annotations

import json

from gridproof.emulators.adapter.loop import answer_requests
from gridproof.emulators.adapter.ops import ops_with
from gridproof.emulators.served import Address, Served
from gridproof.library.profile import AdapterProfile


def serve(profile: AdapterProfile, _: Address) -> Served:
    fault = profile.options.fault if profile.options else ""
    url = f"exec:gridproof serve adapter{f' --fault {fault}' if fault else ''}"
    text = f"version = 1\nurl = {json.dumps(url)}\nemulated = true\n"
    return Served(url, text, lambda: answer_requests(ops_with(fault)), uses_stdout=True)
