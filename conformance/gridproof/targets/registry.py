"""The manifests, looked up by name. `gridproof.registry` makes the one instance, and lower layers are handed it."""

from __future__ import annotations

from collections.abc import Mapping

from gridproof.targets.manifest import Flag, Manifest

_TIMEOUT = Flag("timeout", "timeout_s", "Seconds to wait for each reply (default 3).", value="SECONDS")
_PLAN = Flag(
    "manifest",
    "",
    "Judge a PMU's accuracy too, against this plan from `gridproof generate plan`.",
    value="PLAN",
    group="C37.118",
)


class Registry:
    def __init__(self, *manifests: Manifest) -> None:
        kinds = sorted((kind for each in manifests for kind in each.kinds), key=lambda kind: kind.name)
        files = sorted((one for each in manifests for one in each.file_formats), key=lambda one: one.last_resort)
        self.kinds = {kind.name: kind for kind in kinds}
        self.file_formats = {each.name: each for each in files}
        self.libraries = {library.name: library for each in manifests for library in each.libraries}
        offered = (name for offers in (kinds, files) for each in offers for name in each.fixtures)
        self.fixtures = frozenset({*offered, "folder"})

        names = ", ".join(self.file_formats)
        file_format = Flag("format", "", f"The file's format, where its content cannot show it: {names}.", value="NAME")
        self.flags_of_any_file = (file_format, _PLAN)
        self.profile_flags = _by_name(*(flag for kind in kinds for flag in kind.flags), _TIMEOUT)
        self.check_flags = _by_name(*self.flags_of_any_file, *(flag for each in files for flag in each.check_flags))
        self.convert_flags = _by_name(file_format, *(flag for each in files for flag in each.convert_flags))

    def names_an_emulator(self, identity: Mapping[str, str]) -> bool:
        """Whether a device says of itself that it is one of ours."""
        signatures = [text for kind in self.kinds.values() for text in kind.emulator.signatures]
        return any(text in said for text in signatures for said in identity.values())


def _by_name(*flags: Flag) -> dict[str, Flag]:
    """A flag that several formats take is in the group of none."""
    shared = {one.name for one in flags for other in flags if one.name == other.name and one.group != other.group}
    return {flag.name: flag._replace(group="") if flag.name in shared else flag for flag in flags}
