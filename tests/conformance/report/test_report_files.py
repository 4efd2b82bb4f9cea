import json

import jsonschema
import pytest

from gridproof.core.errors import UsageError
from gridproof.core.record import Report
from gridproof.report import files
from gridproof.report.files import read_report, write_reports
from support.records import HOSTILE, make_report, make_result, report_full_of


def test_three_files_are_written_and_the_record_reads_back(tmp_path):
    report = report_full_of(bytes(range(256)).decode("latin-1"))
    out_dir = tmp_path / "new" / "folder"
    write_reports(report, out_dir)
    assert {path.name for path in out_dir.iterdir()} == {"report.json", "junit.xml", "report.html"}
    assert read_report(out_dir / "report.json") == report


def test_json_meets_the_schema_and_holds_no_lone_surrogate(tmp_path):
    write_reports(report_full_of(HOSTILE), tmp_path)
    record = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))
    jsonschema.validate(record, Report.model_json_schema())
    assert (record["schema"], record["verdict"]) == (1, "fails")
    assert record["results"][0]["summary"] == HOSTILE.replace("\udc80\ud800", r"\udc80\ud800")


def test_trouble_in_the_page_leaves_the_new_record_and_no_old_page(tmp_path, monkeypatch):
    write_reports(make_report(make_result("pass")), tmp_path)
    monkeypatch.setattr(files, "render_html", lambda report: "\ud800")
    with pytest.raises(UnicodeError):
        write_reports(make_report(make_result("fail")), tmp_path)
    assert read_report(tmp_path / "report.json").verdict == "fails"
    assert {path.name for path in tmp_path.iterdir()} == {"report.json", "junit.xml"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_record_saved_by_a_windows_editor_reads(tmp_path, encoding):
    report = make_report(make_result(summary="µs"))
    path = tmp_path / "report.json"
    path.write_text(report.model_dump_json(indent=1), encoding=encoding, newline="\r\n")
    assert read_report(path) == report


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "not JSON"), (b"\x80", "not UTF-8"), (b"[]", "has no schema"), (b'{"schema": 2}', "newer Gridproof")],
)
def test_a_file_that_is_no_report_is_named_with_the_cause(tmp_path, content, cause):
    path = tmp_path / "other.json"
    path.write_bytes(content)
    with pytest.raises(UsageError, match=rf"other\.json: .*{cause}"):
        read_report(path)


def test_runs_that_start_in_the_same_second_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [files.ready_folder(None) for _ in range(4)]
    assert len(set(folders)) == 4
    assert sorted((tmp_path / "reports").iterdir()) == [tmp_path / folder for folder in folders]
