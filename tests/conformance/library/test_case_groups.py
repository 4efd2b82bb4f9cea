"""A case that no check runs would be set aside in silence."""

from importlib import import_module

import pytest

from gridproof.checks import packaged_checks


@pytest.mark.parametrize(
    ("name", "package", "function"),
    [
        ("c37118", "c37118", "adapter_cases"),
        ("comtrade", "comtrade", "adapter_cases"),
        ("iec60870", "iec60870", "adapter_cases"),
        ("wwvb", "timecodes", "wwvb_cases"),
        ("irigb", "timecodes", "irigb_cases"),
    ],
)
def test_each_group_of_cases_has_a_check_and_each_check_has_cases(name, package, function):
    cases = getattr(import_module(f"gridproof.formats.{package}.library.cases"), function)
    prefixes = (f"{name}.library.", f"{name}.receiver.") if package == "timecodes" else f"{name}.library."
    checked = [check.id.rpartition(".")[2] for check in packaged_checks() if check.id.startswith(prefixes)]
    assert sorted({group for group, _ in cases(None)}) == sorted(checked)
