"""What a format offers, as its `manifest.py` states it.

Objects are named as `module:attribute`, so that nothing is imported before it is needed. A manifest names only
objects of its own package.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

Options = Mapping[str, str]
"""The flags given, by name. A switch that is on has the value "yes"."""


def load(name: str) -> Any:
    """The object that a manifest names."""
    return pkgutil.resolve_name(name)


class Flag(NamedTuple):
    """An option on the command line and under pytest."""

    name: str
    key: str
    """The dotted path of the profile's key that it stands in for, if any."""
    help: str
    switch: bool = False
    """It takes no value."""
    value: str = "VALUE"
    """What stands for its value in the help."""
    group: str = ""
    """The heading that it has in the help: its format, unless it is for all."""


OWNED = Flag("i-own-this-device", "", "Needed to publish Sampled Values on any interface but loopback.", switch=True)


@dataclass(frozen=True)
class Emulator:
    """What `emulator://KIND` stands for."""

    profile: str
    bench: str
    serve: str
    """Takes the `Target` and an `Address`, and returns a `Served`."""
    faults: tuple[str, ...]
    """Tables of planted faults, which the checks catch."""
    bugs: tuple[str, ...] = ()
    """Tables of planted bugs, which the fuzzer finds."""
    demo: tuple[str, ...] = ()
    """Targets for `gridproof demo`."""
    signatures: tuple[str, ...] = ()
    """Text by which it names itself, so that a report can say so when it is met on a real link or in a file."""


@dataclass(frozen=True)
class Kind:
    """A kind of device."""

    name: str
    schemes: tuple[str, ...]
    """A URL with one of these schemes is of this kind, unless a profile says otherwise."""
    fixtures: tuple[str, ...]
    """A check runs on the kinds that offer every fixture that it asks for."""
    profile: str
    bench: str
    emulator: Emulator
    fuzz: str = ""
    """What fuzzes it, if it takes input."""
    template: str = ""
    """Takes its bench, and gives its own lines of the profile that `gridproof init` writes."""
    flags: tuple[Flag, ...] = ()
    """Those that this kind brings to `gridproof run`."""


@dataclass(frozen=True)
class FileFormat:
    """What `check` and `convert` read."""

    name: str
    """For --format."""
    reader: str
    """A subclass of `FileReader`."""
    fixtures: tuple[str, ...]
    check_flags: tuple[Flag, ...] = ()
    convert_flags: tuple[Flag, ...] = ()
    reader_arguments: tuple[object, ...] = ()
    last_resort: bool = False
    """It has no signature, so it is tried after the formats that have."""
    aliases: tuple[str, ...] = ()
    grouped: bool = False
    """A record is several files, so the reader takes folders too."""


@dataclass(frozen=True)
class CaptureProtocol:
    """What is looked for in a capture."""

    name: str
    demux: str
    """A subclass of `Protocol`."""
    fixtures: tuple[str, ...]
    check_flags: tuple[Flag, ...] = ()
    convert: str = ""
    """Takes the source, the destination and the options, and gives the lines to tell the user."""
    convert_flags: tuple[Flag, ...] = ()


class LibraryFormat(NamedTuple):
    """A family of the adapter protocol's ops."""

    name: str
    """The prefix of its ops."""
    ops: tuple[str, ...]
    reference: str
    """The module whose functions are these ops in the reference adapter."""
    faults: str = ""
    bugs: str = ""
    fuzz_inputs: str = ""
    """A subclass of `Inputs`."""


@dataclass(frozen=True)
class Manifest:
    kinds: tuple[Kind, ...] = ()
    file_formats: tuple[FileFormat, ...] = ()
    capture_protocols: tuple[CaptureProtocol, ...] = ()
    libraries: tuple[LibraryFormat, ...] = ()
