import pytest

from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.targets.profile import load_target
from support.cli import gridproof

PROFILE = """version = 1
name = "Zürich bay 3"
url = "tcp://127.0.0.1:4712"
idcode = 7734

[claims]
level = 1
nominal_hz = 50
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_profile_reads_the_same_however_it_was_saved(encoding, line_end, tmp_path):
    path = tmp_path / "pmu.toml"
    path.write_bytes(PROFILE.replace("\n", line_end).encode(encoding))
    profile = load_target(REGISTRY, str(path)).profile
    assert (profile.name, profile.idcode, profile.claims.nominal_hz) == ("Zürich bay 3", 7734, [50])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("idcode = 7734", "idcod = 7734", "idcod: no such key; did you mean idcode?"),
        ("idcode = 7734", "idcode = 70000", "idcode: should be less than or equal to 65535, not 70000"),
        ("idcode = 7734", "level = 1", "level: no such key; did you mean claims.level?"),
        ("level = 1", "level = 2", "claims.level: should be 0 or 1, not 2"),
        ("level = 1", "rates = [10, 0]", "claims.rates: a rate is"),
        ("nominal_hz = 50", "[record]\nfirmware = 2.10", "record.firmware: should be in quotes"),
        ("version = 1", "version = 2", "version: should be 1, not 2"),
        ("tcp://127.0.0.1:4712", "http://127.0.0.1", "url: should start with"),
        ("4712", "4712?baud=9600", "url: tcp:// has no parameter 'baud'"),
        ("4712", "99999", "url: Port out of range"),
        ('url = "tcp://127.0.0.1:4712"', "", "url: a profile needs this key"),
        ("idcode = 7734", "idcode = ", "line 4"),
        ("idcode = 7734", 'config_file = "C:\\Users\\x"', "single quotes"),
        ("nominal_hz = 50", '[source]\ncommand = "x"', "channels: a [source] needs"),
        ("nominal_hz = 50", '[[channels]]\nname = "VA"\nmeasures = "A"', "channels[1].rated: this key is required"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(old, new, message, tmp_path):
    path = tmp_path / "pmu.toml"
    path.write_text(PROFILE.replace(old, new), encoding="utf-8")
    with pytest.raises(UsageError) as raised:
        load_target(REGISTRY, str(path))
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_a_legacy_code_page_is_refused_and_not_guessed(tmp_path):
    path = tmp_path / "pmu.toml"
    path.write_bytes(PROFILE.encode("cp1252"))
    with pytest.raises(UsageError, match=r"line 2 .* save the file as UTF-8"):
        load_target(REGISTRY, str(path))


def test_flags_override_the_profile(tmp_path):
    path = tmp_path / "pmu.toml"
    path.write_text(PROFILE, encoding="utf-8")
    profile = load_target(REGISTRY, str(path), {"idcode": "5", "rate": "25"}).profile
    assert (profile.idcode, profile.claims.rates, profile.claims.level) == (5, [25], 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.toml"], "missing.toml: No such file"),
        (["run", "emulator://pmu", "--edition", "2014"], "--edition: should be 2005 or 2011"),
        (["run", "emulator://pmu?fault=any-idcod"], "did you mean any-idcode?"),
        (["run", "emulator://pmu", "-k", "no-such-check"], "no check matches"),
        (["serve", "toaster"], "no emulated 'toaster'"),
    ],
)
def test_bad_usage_is_exit_2_with_a_sentence(arguments, message, tmp_path):
    run = gridproof(*arguments, cwd=tmp_path)
    assert run.status == 2
    assert message in run.stderr
