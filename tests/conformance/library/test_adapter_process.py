import json
import sys

import pytest

from gridproof.links.adapter import AdapterProcess, AdapterUnavailable
from support.cli import GRIDPROOF, gridproof

OBEDIENT = """
import json, os, sys, time
for line in sys.stdin:
    request = json.loads(line)
    reply = {"ok": {"name": "n", "version": "1", "ops": ["do"]}}
    exec(request.get("code", ""))
    print(json.dumps({"id": request["id"], **reply}), flush=True)
    exec(request.get("then", ""))
"""


@pytest.fixture
def adapter(tmp_path):
    with AdapterProcess([sys.executable, "-S", "-c", OBEDIENT], tmp_path, 20) as process:
        yield process


@pytest.mark.parametrize(
    ("code", "outcome", "why"),
    [
        ("reply = {'reject': 'no'}", "reject", "no"),
        ("reply = {'unsupported': ''}", "unsupported", ""),
        ("print(' \\r')", "ok", ""),
        ("sys.stderr.write('x' * 10**6)", "ok", ""),
        ("sys.exit(0)", "crash", "status 0"),
        ("print('debug')", "stray-output", "debug"),
        ("print('[' * 10**6)", "stray-output", "not JSON"),
        ("request['id'] += 1", "stray-output", "id"),
        ("reply['reject'] = 'both'", "stray-output", "exactly one"),
        ("reply = {'ok': True}", "stray-output", "no object"),
        ("while True: sys.stdout.write('x' * 65536)", "over-long-line", "more than"),
    ],
)
def test_each_ending_is_named_and_the_next_request_is_answered(adapter, code, outcome, why):
    reply = adapter.call("do", code=code)
    assert reply.outcome == outcome
    assert why in reply.why
    assert adapter.call("do", code="reply = {'ok': {'n': 7}}").ok == {"n": 7}


def test_a_crash_keeps_the_last_words(adapter):
    assert adapter.call("do", code="1 / 0").stderr.endswith("division by zero")


def test_a_child_that_stops_reading_cannot_block_a_large_request(adapter):
    adapter.call("do", then="time.sleep(60)")
    assert adapter.call("do", timeout_s=0.2, padding="x" * 10**6).outcome == "hang"
    assert adapter.call("do", padding="x" * 10**6).outcome == "ok"


def test_a_missing_command_is_named(tmp_path):
    with pytest.raises(AdapterUnavailable, match="cannot start no-such-adapter"):
        AdapterProcess(["no-such-adapter"], tmp_path, 1).call("do")


def test_serve_keeps_stdout_for_the_protocol(tmp_path):
    with AdapterProcess([*GRIDPROOF, "serve", "adapter", "--fault", "c37118-soc-from-1900"], tmp_path, 20) as served:
        frame = served.call("c37118.decode", edition=2005, hex="aa4100121e36448560300f0bbfd00002ce00").ok["frame"]
    assert (frame["cmd"], frame["soc"]) == (2, 1_149_591_600 + 2_208_988_800)


def test_the_reference_answers_a_malformed_request():
    run = gridproof("serve", "adapter", input='nonsense\n{"id": 2, "op": "c37118.decode"}\n')
    first, second = map(json.loads, run.stdout.splitlines())
    assert ("reject" in first, "unsupported" in second, run.status) == (True, True, 0)
