"""Adapters that prove nothing must pass nothing, and one bug must fail once."""

import json
import sys

import pytest

from support.cli import gridproof

HELLO = 'if request["op"] == "hello": reply = {"ok": {"name": "n", "version": "1", "ops": ["c37118.decode"]}}'
BODIES = {
    "silent": "continue",
    "no-known-op": 'reply = {"ok": {"name": "n", "version": "1", "ops": ["c37118.decoed"]}}',
    "refuses": f'reply = {{"reject": "no"}}\n    {HELLO}',
    "supports-nothing": f'reply = {{"unsupported": "no"}}\n    {HELLO}',
    "empty": f'reply = {{"ok": {{"frame": {{}}}}}}\n    {HELLO}',
    "hangs": f"{HELLO}\n    else: continue",
    "crashes": f'{HELLO}\n    else: sys.exit("last words")',
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapters")
    for name, body in BODIES.items():
        answer = 'print(json.dumps({"id": request["id"], **reply}), flush=True)'
        script = f"import json, sys\nfor request in map(json.loads, sys.stdin):\n    {body}\n    {answer}\n"
        (folder / f"{name}.py").write_text(script, encoding="utf-8")
        url = json.dumps(f'exec:"{sys.executable}" -S {name}.py')
        timeout_s = 0.4 if name in ("silent", "hangs") else 20
        (folder / f"{name}.toml").write_text(f'name = "{name}"\nurl = {url}\ntimeout_s = {timeout_s}', encoding="utf-8")
    return gridproof("run", *folder.glob("*.toml"), "--edition", 2011, out=folder / "out")


def results(run, device, verdict):
    return [each for each in run.report["results"] if (each["device"], each["verdict"]) == (device, verdict)]


def test_none_passes_any_check(run):
    assert run.ids("pass", "error") == set()


@pytest.mark.parametrize(
    ("device", "reason"),
    [("silent", "did not answer hello"), ("no-known-op", "none of the ops"), ("supports-nothing", "no valid case")],
)
def test_one_that_shows_nothing_is_incomplete(run, device, reason):
    unmeasured = results(run, device, "not-measured")
    assert unmeasured
    assert all(reason in each["summary"] and each["leaves_incomplete"] for each in unmeasured)
    assert results(run, device, "fail") == []


@pytest.mark.parametrize(("device", "symptom"), [("refuses", "refused"), ("hangs", "hang"), ("crashes", "crash")])
def test_one_bug_fails_once_with_its_input(run, device, symptom):
    (failure,) = results(run, device, "fail")
    assert failure["summary"].startswith(symptom)
    assert failure["exchanges"][0]["hex"].startswith("aa01")
    assert ("stderr: last words" in failure["details"]) == (device == "crashes")


def test_the_edition_limits_the_cases(run):
    (failure,) = results(run, "refuses", "fail")
    assert "/2011-" in failure["details"][0]
    assert "/2005-" not in failure["details"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["exec:"], "should name a command"), (["exec:x", "--edition", 1995], "--edition: should be one of")],
)
def test_bad_usage_is_explained(arguments, message):
    refused = gridproof("run", *arguments)
    assert refused.status == 2
    assert message in refused.stderr
