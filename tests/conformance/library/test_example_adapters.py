"""The example adapter in JavaScript. Those for other people's packages are run by reports/publish.py."""

import shutil

import pytest

from support.cli import gridproof
from support.project import ROOT

EXAMPLES = ROOT / "examples"


def groups(run, *verdicts):
    return {each.removeprefix("c37118.library.") for each in run.ids(*verdicts)}


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
def test_the_javascript_adapter_conforms(tmp_path):
    run = gridproof("run", "exec:node node_adapter.js", "--edition", 2011, out=tmp_path, cwd=EXAMPLES)
    assert (run.status, run.problems()) == (0, [])
    assert {"commands", "encode-commands", "bad-crc", "streams", "resynchronisation"} <= groups(run, "pass")
    assert "formats" in groups(run, "not-applicable")
