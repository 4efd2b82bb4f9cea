"""Reads back the versioned JSON files that Gridproof writes."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from gridproof.core.errors import UsageError
from gridproof.targets.profile import validated

_Model = TypeVar("_Model", bound=BaseModel)
MAX_STORED_BYTES = 256 << 20


def load_json(path: Path, model: type[_Model], what: str, version_key: str, newest: int = 1) -> _Model:
    if path.is_dir():
        raise UsageError(f"{path}: a folder; name the {what}'s own file")
    try:
        if path.stat().st_size > MAX_STORED_BYTES:
            raise UsageError(f"{path}: larger than {MAX_STORED_BYTES >> 20} MiB, the limit for a {what}")
        with path.open("rb") as file:
            fields = json.loads(file.read(MAX_STORED_BYTES))
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise UsageError(f"{path}: not a {what}, as byte {error.start} is not UTF-8; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: not a {what}, as it is not JSON: {error}; fix it, or write it again") from None
    if not isinstance(fields, dict) or version_key not in fields:
        raise UsageError(f"{path}: not a {what}, as it has no {version_key}; name one that Gridproof wrote")
    if isinstance(version := fields[version_key], int) and version > newest:
        raise UsageError(f"{path}: {version_key} is {version}, so it needs a newer Gridproof")
    return validated(model, fields, str(path))
