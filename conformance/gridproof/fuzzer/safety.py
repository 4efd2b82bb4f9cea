"""These protocols reach substations, so fuzzing beyond this host needs the user's word."""

from __future__ import annotations

import ipaddress
import os
import re
from urllib.parse import urlsplit

from gridproof.core.errors import UsageError

_CHILD_SCHEMES = ("exec", "emulator")


def is_local(url: str) -> bool:
    """Whether the target is a child process or on loopback, judged from the text alone.

    A name other than localhost may resolve to anything, and a serial port may lead anywhere.
    """
    scheme = url.partition(":")[0]
    if scheme in _CHILD_SCHEMES:
        return True
    is_serial = "serial" in scheme or scheme == "iec101"
    try:
        host = urlsplit(url).hostname or ""
        return not is_serial and (host == "localhost" or ipaddress.ip_address(host).is_loopback)
    except ValueError:
        return False


def may_run_a_command(target: str) -> bool:
    """True of an `exec:` target and of a profile, so neither is taken from a file that may be someone else's."""
    scheme, marker, _ = target.partition("://")
    return not marker or not re.fullmatch("[a-z][a-z0-9+-]+", scheme) or scheme == "exec" or os.path.isfile(target)  # noqa: PTH113


def require_permission(url: str, *, owned: bool) -> None:
    if not (owned or is_local(url)):
        raise UsageError(
            f"{url} is not on loopback or a child process. Fuzzing can crash or misconfigure a device; "
            "if it is yours and out of service, add --i-own-this-device"
        )
