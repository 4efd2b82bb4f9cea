"""What the shell offers on Tab, beyond commands and flags."""

from __future__ import annotations


def check_ids(incomplete: str) -> list[str]:
    from gridproof.checks import packaged_checks

    return [each.id for each in packaged_checks() if each.id.startswith(incomplete)]
