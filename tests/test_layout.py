"""What import-linter cannot see: imports made by string, and ids that must be found with grep."""

import ast
import re

from gridproof.checks import packaged_checks
from gridproof.targets.manifest import load
from support.project import ROOT

SUITE = ROOT / "conformance"
SOURCES = [path for root in ("conformance", "reference", "vectors") for path in (ROOT / root).rglob("*.py")]
# Run as child processes, or handed to pytest; none is above the module that names it.
PROGRAMS = {
    "gridproof.emulators.adapter",
    "gridproof.emulators.remote",
    "gridproof.checks",
    "gridproof.report",
}


def strings_in(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def modules_named_in(path):
    return [text for text in strings_in(path) if re.fullmatch(r"gridproof(\.\w+)+(:\w+)?", text)]


def test_only_a_manifest_imports_by_string():
    others = [path for path in SUITE.rglob("*.py") if path.name != "manifest.py"]
    assert {name for path in others for name in modules_named_in(path)} <= PROGRAMS


def test_a_manifest_names_only_what_its_own_package_has():
    named = [(path, name) for path in SUITE.rglob("manifest.py") for name in modules_named_in(path)]
    assert named
    for path, name in named:
        assert name.startswith(".".join(path.parent.relative_to(SUITE).parts) + ".")
        assert load(name)


def test_every_check_id_stands_whole_in_the_source():
    written = {text for path in SOURCES if "emulator" not in path.parts for text in strings_in(path)}
    assert [check.id for check in packaged_checks() if check.id not in written] == []
