"""Folders and zip archives as people have them: every file is checked, or is accounted for."""

import os
import subprocess
import sys
import zipfile

import pytest

from gridproof.core.errors import UsageError
from gridproof.formats.comtrade.emulator.record import ascii_record, float_record, single_file, zipped
from gridproof.formats.comtrade.records.converting import convert
from gridproof.registry import REGISTRY
from gridproof.targets.files import FolderBench, file_benches, with_folders_opened
from gridproof_reference.c37118 import encode
from support.captures import CONFIG, data_frames
from support.cli import gridproof

LOG = encode(CONFIG) + b"".join(data_frames(30))
STRAYS = {
    "._fault.cfg": b"\0\5\x16\7\0\2\0\0Mac OS X" + bytes(66),
    "setup.cfg": b"[metadata]\nname = x\n",
    "CITATION.cff": b"cff-version: 1.2.0\n",
    "tool.cfg": b"port=3\n",
    "tool.dat": bytes(range(256)),
    "app.cfg": b"<settings/>",
    "app.dat": b"{}",
    "plot.dat": b"0.1 0.2\n0.3 0.4\n",
    "lone.hdr": b"text",
    "report.docx": zipped({"word/document.xml": b"<w/>"}),
}


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def survey(*paths, **options):
    """The names of the devices, and what was skipped and what was not read."""
    benches = file_benches(REGISTRY, with_folders_opened(REGISTRY, list(paths), options), options)
    folders = [each.folder() for each in benches if isinstance(each, FolderBench)]
    skipped, unread = (
        {n: why for each in folders for n, why in getattr(each, kind).items()} for kind in ("skipped", "unread")
    )
    return [each.name for each in benches if not isinstance(each, FolderBench)], skipped, unread


def test_strays_are_skipped_and_a_log_named_dat_is_checked(tmp_path):
    names, skipped, unread = survey(write(tmp_path, ascii_record() | STRAYS | {"serial.dat": LOG}))
    assert [name.partition(":")[0] for name in names] == ["fault.cfg", "serial.dat"]
    assert (set(skipped), unread) == (set(STRAYS), {})


@pytest.mark.parametrize(
    "files",
    [
        {"a.cfg": ascii_record()["fault.cfg"]},
        {"a.cfg": ascii_record()["fault.cfg"].decode().encode("utf-16")},
        {"a.dat": ascii_record()["fault.dat"]},
        {"a.dat": b"Feeder 7\r\nn,time,IA\r\n" + ascii_record()["fault.dat"]},
        {"a.dat": ascii_record()["fault.dat"].decode().encode("utf-16")},
        {"a.dat": b"000001,000000,5\r\n000002,000250,6\r\n"},
        {"a.dat": float_record()["fault.dat"]},
        {"a.cfg": b"", "a.dat": b""},
        {"a.cfg": bytes(range(256)), "a.dat": bytes(range(256))},
        {"a.cfg": b"[x]\n", "a.dat": float_record()["fault.dat"]},
    ],
)
def test_what_is_left_of_a_record_is_not_taken_for_a_stray(files, tmp_path):
    assert survey(write(tmp_path, files)) == ([next(iter(files))], {}, {})


@pytest.mark.parametrize(
    ("name", "data", "why"),
    [
        ("cut.zip", zipped(ascii_record())[:300], "damaged or cut short"),
        ("more.7z", b"7z\xbc\xaf\x27\x1c", "unpack it first"),
        ("empty.pcap", b"", "it is empty"),
        ("clock.wav", b"RIFF\0\0\0\0WAVE", "clock.wav"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_that_cannot_be_read_does_not_stop_the_others(name, data, why, tmp_path):
    names, skipped, unread = survey(write(tmp_path, ascii_record() | {name: data}))
    assert (names, skipped, list(unread)) == (["fault.cfg"], {}, [name])
    assert why in f"{name}: {unread[name]}"


@pytest.mark.skipif(os.name == "nt", reason="needs links and named pipes")
def test_a_broken_link_is_unread_and_a_pipe_is_not_opened(tmp_path):
    (write(tmp_path, ascii_record()) / "gone.cff").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe.dat")
    _, skipped, unread = survey(tmp_path)
    assert (list(skipped), list(unread)) == (["pipe.dat"], ["gone.cff"])


def test_a_wrong_flag_is_still_a_mistake_of_usage(tmp_path):
    with pytest.raises(UsageError, match="no text encoding"):
        survey(write(tmp_path, ascii_record()), encoding="hex")


def test_archives_are_read_at_any_depth_and_go_by_their_own_names(tmp_path):
    inner = zipped({f"day\\{name}": data for name, data in ascii_record().items()})
    outer = zipped({"inner.zip": inner, "../../log.bin": LOG, "__MACOSX/._a.cff": b"\0\5", **single_file()})
    names, skipped, unread = survey(write(tmp_path, {"in/event.ZIP": outer}) / "in")
    assert sorted(name.partition(": IDCODE")[0] for name in names) == [
        "event.ZIP: fault.cff",
        "event.ZIP: inner.zip: day/fault.cfg",
        "event.ZIP: log.bin",
    ]
    assert (list(skipped), unread) == (["__MACOSX/._a.cff"], {})
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "event.ZIP"]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_second_member_of_one_name_is_unread(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("fault.cff", single_file()["fault.cff"])
        archive.writestr("fault.cff", b"other")
    assert survey(path) == (["a.zip: fault.cff"], {}, {"fault.cff": "another file in the archive has its name"})


def test_an_archive_of_one_record_converts_as_the_record_does(tmp_path):
    write(
        tmp_path,
        ascii_record() | {"one.zip": zipped(ascii_record()), "two.zip": zipped(ascii_record() | single_file())},
    )
    convert(tmp_path / "fault.cfg", tmp_path / "plain.csv", {})
    assert gridproof("convert", tmp_path / "one.zip", tmp_path / "zipped.csv").status == 0
    assert (tmp_path / "zipped.csv").read_bytes() == (tmp_path / "plain.csv").read_bytes()
    with pytest.raises(UsageError, match="holds 2 records"):
        convert(tmp_path / "two.zip", tmp_path / "two.csv", {})


@pytest.mark.slow
@pytest.mark.parametrize(("more", "status"), [({}, 0), ({"cut.zip": b"PK\3\4"}, 3)])
def test_the_reports_list_the_files_that_were_not_checked(more, status, tmp_path):
    folder = write(tmp_path / "in", {"event.zip": zipped(ascii_record()), **STRAYS, **more})
    run = gridproof("check", folder, out=tmp_path / "out")
    assert run.status == status
    assert run.report["devices"][0]["target"] == str(folder / "event.zip")
    for report in ("report.json", "report.html"):
        text = (run.out / report).read_text("utf-8")
        assert [name for name in (*STRAYS, *more) if name not in text] == []


def test_a_folder_is_listed_once_however_many_of_its_files_are_named(tmp_path, monkeypatch):
    write(tmp_path, {f"{number}{name}": data for number in range(30) for name, data in ascii_record().items()})
    paths, listed, listdir = sorted(tmp_path.iterdir()), [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    assert (len(survey(*paths)[0]), listed) == (30, [tmp_path])


def test_a_record_is_recognised_without_numpy(tmp_path):
    program = (
        "import sys, pathlib; from gridproof.registry import REGISTRY; from gridproof.targets.files import format_of;"
        "print(format_of(REGISTRY, pathlib.Path(sys.argv[1]), {}).name, 'numpy' in sys.modules)"
    )
    path = write(tmp_path, ascii_record()) / "fault.dat"
    assert subprocess.check_output([sys.executable, "-c", program, path], text=True).split() == ["comtrade", "False"]
