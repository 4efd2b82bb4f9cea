from gridproof.checks import packaged_checks
from gridproof.cli.catalogue_page import coverage_tables
from support.cli import gridproof
from support.project import ROOT


def test_the_catalogue_page_is_current():
    assert gridproof("list", "--markdown").stdout == (ROOT / "docs/checks.md").read_text("utf-8"), "run make docs"


def test_each_requirement_has_checks_that_exist_or_a_reason():
    ids = {check.id for check in packaged_checks()}
    for prefix, (_, shalls) in coverage_tables().items():
        for shall in shalls:
            assert shall.checks or shall.unseen, shall
            assert {f"{prefix}.{name}" for name in shall.checks.split()} <= ids, shall


def test_ids_are_unique_and_every_check_states_its_clause_and_requirement():
    checks = packaged_checks()
    assert len({check.id for check in checks}) == len(checks)
    assert all(check.clause and check.requirement for check in checks)


def test_list_gives_each_id_with_its_clause():
    lines = gridproof("list").stdout.splitlines()
    assert len(lines) == len(packaged_checks())
    assert any("c37118.command.other-idcode-ignored" in line and "C37.118-2005 6.6" in line for line in lines)
