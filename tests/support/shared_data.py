"""Finds the public test files, which are kept beside the repository and never in it."""

from pathlib import Path

import pytest

_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_file(name):
    path = _DATA / name
    if not path.exists():
        pytest.skip(f"the public test file {name} is not beside the repository")
    return path
