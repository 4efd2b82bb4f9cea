import hashlib
import json
import os
import shutil
import zipfile

import jsonschema
import pytest

from support.cli import gridproof

C37118 = ["--format", "c37118"]


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def cases_in(folder):
    return [case for path in sorted(folder.glob("*/*.json")) for case in json.loads(path.read_bytes())["cases"]]


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pack")
    assert gridproof("vectors", "--seed", 7, "--random", 20, out=folder).status == 0
    return folder


def test_a_pack_fits_its_own_schemas_and_hashes(pack):
    files = contents(pack)
    manifest = json.loads(files.pop("manifest.json"))
    jsonschema.validate(manifest, json.loads(files["manifest.schema.json"]))
    assert manifest["files"] == {
        name: {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()} for name, data in files.items()
    }
    validator = jsonschema.Draft202012Validator(json.loads(files["cases.schema.json"]))
    for path in pack.glob("*/*.json"):
        validator.validate(json.loads(path.read_bytes(), parse_constant=pytest.fail))
    cases = cases_in(pack)
    assert len(cases) == len({case["id"] for case in cases}) == sum(manifest["cases"].values())
    assert all("fault" in case for case in cases if case["result"] == "invalid")
    assert all("expected" in case for case in cases if case["result"] == "valid")
    assert all(path in files for case in cases for path in case.get("files", {}).values())
    printed = {case["input"].get("hex") for case in cases if case["printed"]}
    assert "aa4100121e36448560300f0bbfd00002ce00" in printed


def test_the_same_seed_gives_the_same_bytes_as_a_folder_or_zipped(pack, tmp_path):
    gridproof("vectors", "--seed", 7, "--random", 20, "--zip", out=tmp_path, env={**os.environ, "PYTHONHASHSEED": "1"})
    with zipfile.ZipFile(tmp_path / "gridproof-vectors.zip") as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == contents(pack)
        assert {entry.date_time for entry in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}


def test_a_pack_can_be_limited_and_another_seed_replaces_only_its_random_cases(pack, tmp_path):
    shutil.copytree(pack, tmp_path, dirs_exist_ok=True)
    gridproof("vectors", "--seed", 8, "--random", 5, *C37118, "--edition", 2005, out=tmp_path)
    cases, earlier = cases_in(tmp_path), [case["input"] for case in cases_in(pack)]
    assert {(case["id"].split("/")[0], case["edition"]) for case in cases} == {("c37118", "2005")}
    assert [case["id"].split("/")[1] for case in cases if case["input"] not in earlier] == ["random"] * 5


def test_verify_names_each_file_that_differs(pack, tmp_path):
    shutil.copytree(pack, tmp_path, dirs_exist_ok=True)
    (tmp_path / "c37118/stat.json").unlink()
    (tmp_path / "README.md").write_bytes((pack / "README.md").read_bytes().swapcase())
    (tmp_path / "notes.txt").write_text("mine")
    run = gridproof("vectors", "--verify", tmp_path)
    assert run.status == 1
    assert run.stdout.splitlines()[:3] == [
        "notes.txt: not in the manifest",
        "README.md: changed",
        "c37118/stat.json: missing",
    ]
    assert gridproof("vectors", *C37118, out=tmp_path).status == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "dnp3"], "no format 'dnp3'; there are c37118"),
        (["--edition", "1995"], "no edition '1995'"),
        (["--verify", "missing.zip"], "missing.zip: No such file"),
        (["--verify", __file__], "neither a folder nor a readable zip"),
    ],
)
def test_bad_usage_is_exit_2(arguments, message, tmp_path):
    run = gridproof("vectors", *arguments, cwd=tmp_path)
    assert (run.status, list(tmp_path.iterdir())) == (2, [])
    assert message in run.stderr
