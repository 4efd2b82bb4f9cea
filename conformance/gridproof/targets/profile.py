"""Reads a TARGET, which is a TOML profile or a URL, into the profile of its kind of device."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from gridproof.core.errors import UsageError
from gridproof.core.programs import split_command
from gridproof.links.addresses import SCHEME, url_advice, with_lower_scheme
from gridproof.targets.bench import Bench
from gridproof.targets.manifest import OWNED, Emulator, Kind, load
from gridproof.targets.registry import Registry
from gridproof.targets.toml_file import parse_toml

_Model = TypeVar("_Model", bound=BaseModel)
_Bench = TypeVar("_Bench", bound=Bench)
_MAX_PROFILE_BYTES = 1 << 20
_MOST_PROBLEMS = 10
_FOR_CHECK = "For a capture, a record or a recording, use `gridproof check`"
EMULATOR_SCHEME = "emulator"


Seconds = Annotated[float, Field(gt=0, le=86_400)]
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
CommandLine = Annotated[
    list[str], Field(min_length=1), BeforeValidator(lambda line: split_command(line) if isinstance(line, str) else line)
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)


class Program(Section):
    command: CommandLine
    timeout_s: Seconds = 120.0


class Record(Section):
    """Free text for the report."""

    maker: str = ""
    model: str = ""
    serial_number: str = ""
    firmware: str = ""
    condition: str = ""
    received: str = ""
    customer: str = ""
    lab: str = ""
    operator: str = ""
    report_number: str = ""
    replaces: str = ""
    environment: str = ""
    equipment: str = ""
    deviations: str = ""

    @field_validator("*", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        """A serial number or a date is often written with no quotes."""
        if isinstance(value, float):
            raise ValueError("should be in quotes, since a number such as 2.10 would lose its last zero")
        if isinstance(value, list) and all(isinstance(each, str) for each in value):
            return "; ".join(value)
        return str(value) if type(value) is int or isinstance(value, date) else value


class Profile(Section):
    """The keys that every kind of device has."""

    version: Literal[1] = 1
    kind: str = ""
    name: str = ""
    url: str
    emulated: bool = False
    timeout_s: Seconds = 3.0
    worker: str = ""
    restart: Program | None = None
    record: Record = Field(default_factory=Record)

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        cls.check_url(url)
        return url

    @classmethod
    def check_url(cls, url: str) -> None:
        """Raises ValueError or UsageError unless a device of this kind can be reached at it."""


class EmulatedProfile(Profile):
    """Put before a kind's own profile, it makes that of `emulator://KIND`."""

    options_model: ClassVar[type[Section]]
    """The parameters of the URL, beside the flags that any target takes."""
    own_parts: ClassVar[tuple[str, ...]] = ()
    """The keys for the parts of a bench that the emulator brings with it."""

    @property
    def unused_keys(self) -> list[str]:
        return [key for key in self.own_parts if _is_given(self, key)]

    @classmethod
    def check_url(cls, url: str) -> None:
        emulator_options(url, cls.options_model)

    @model_validator(mode="before")
    @classmethod
    def _marked(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return {**keys, "emulated": True}


def _is_given(section: BaseModel, dotted: str) -> bool:
    key, _, rest = dotted.partition(".")
    return key in section.model_fields_set and (not rest or _is_given(getattr(section, key), rest))


@dataclass(frozen=True)
class Target:
    text: str
    """As the user gave it."""
    kind: Kind
    profile: Profile
    folder: Path
    """Where the profile's commands run, and what its paths are relative to."""
    flags: Mapping[str, str]
    registry: Registry

    @property
    def name(self) -> str:
        if self.profile.name or not self.text.startswith(f"{EMULATOR_SCHEME}:"):
            return self.profile.name or self.text
        parameters = dict(parse_qsl(urlsplit(self.text).query))
        name = "-".join(filter(None, ["emulated", self.kind.name, parameters.get("link")]))
        return "+".join(filter(None, [name, parameters.get("fault")]))

    @property
    def owned(self) -> bool:
        """The user has said so on the command line. No profile can."""
        return OWNED.name in self.flags

    def bench(self, name: str) -> Bench:
        bench: Bench = load(_parts_of(self.kind, self.profile.url).bench)(name, self)
        bench.worker = self.profile.worker
        bench.record = self.profile.record.model_dump(exclude_defaults=True)
        if isinstance(self.profile, EmulatedProfile) and (unused := self.profile.unused_keys):
            bench.remarks["Not used from the profile"] = (
                f"{', '.join(unused)}. An {EMULATOR_SCHEME}:// target brings its own; to try yours, start the "
                "emulator with `gridproof serve`, and give its address as the url"
            )
        if not self.profile.url.startswith((f"{EMULATOR_SCHEME}:", "exec:")):
            bench.shares.add((bench.worker, self.profile.url.partition("?")[0]))
            bench.pending.device = _address(self.profile.url)
        return bench

    def bench_of_type(self, wanted: type[_Bench]) -> _Bench:
        bench = self.bench(self.name)
        assert isinstance(bench, wanted)
        return bench


def _address(url: str) -> str:
    """The same for the usual ways to write one device's URL."""
    scheme, _, place = url.partition("?")[0].partition("://")
    return f"{scheme.rpartition('+')[2]}://{place.rstrip('/').replace('localhost', '127.0.0.1')}"


def _parts_of(kind: Kind, url: str) -> Kind | Emulator:
    """The one place that tells an emulator from a device."""
    return kind.emulator if url.startswith(f"{EMULATOR_SCHEME}:") else kind


def profile_bytes(text: str) -> bytes | None:
    """The content of a target that is a file, or None for a URL."""
    # Before it is opened: to read a serial port as a profile would wait for ever.
    if (advice := url_advice(text)) and not Path(text[:255]).is_file():
        raise UsageError(f"{text}: {advice}")
    if SCHEME.match(text) and not Path(text[:255]).is_file():
        return None
    try:
        with Path(text).open("rb") as file:
            raw = file.read(_MAX_PROFILE_BYTES + 1)
    except OSError as error:
        raise UsageError(
            f"{text}: {error.strerror}. A target is a TOML profile, or a URL such as tcp://127.0.0.1:4712"
        ) from None
    if len(raw) > _MAX_PROFILE_BYTES:
        raise UsageError(f"{text}: larger than {_MAX_PROFILE_BYTES} bytes, so it is not a profile. {_FOR_CHECK}")
    return raw


def load_target(
    registry: Registry, text: str, flags: Mapping[str, str] | None = None, content: bytes | None = None
) -> Target:
    """Flags override the profile's keys. `content` stands in for a file that is on another machine."""
    raw = profile_bytes(text) if content is None else content
    if raw is None:
        text = with_lower_scheme(text)
    try:
        keys: dict[str, Any] = {"url": text} if raw is None else parse_toml(raw, Path(text))
    except UsageError as error:
        raise UsageError(f"{error}. {_FOR_CHECK}") if Path(text).suffix.lower() != ".toml" else error from None
    url = keys.get("url")
    if not isinstance(url, str):
        raise UsageError(f'{text}: url: a profile needs this key, as in url = "tcp://127.0.0.1:4712"')
    if advice := url_advice(url):
        raise UsageError(f"{text}: url: {advice}")
    keys["url"], in_url = _take_flags_from(with_lower_scheme(url), registry)
    given = {**in_url, **(flags or {})}
    key_of = {name: key for name in given if (key := registry.profile_flags[name].key)}
    for name, key in key_of.items():
        _set_key(keys, key, typed(given[name]))
    kind = _kind_of(keys, text, registry.kinds)
    aliases = {key_of[name]: f"--{name}" for name in key_of}
    model = load(_parts_of(kind, keys["url"]).profile)
    if unused := [name for name in key_of if key_of[name] not in _keys_of(model).values()]:
        raise UsageError(f"{text}: --{unused[0]} does not apply to this kind of device ({kind.name}); leave it out")
    profile = validated(model, keys, text, aliases)
    folder = Path.cwd() if raw is None else Path(text).resolve().parent
    return Target(text, kind, profile, folder if folder.is_dir() else Path.cwd(), given, registry)


def validated(model: type[_Model], keys: object, origin: str, aliases: Mapping[str, str] | None = None) -> _Model:
    """`keys` as a `model`, or a UsageError that names each wrong key."""
    try:
        return model.model_validate(keys)
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            place = problem["loc"]
            key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
            key = (aliases or {}).get(key.partition("[")[0], key)
            lines.append(": ".join(filter(None, [origin, key, _explain(model, problem)])))
        if len(lines) > _MOST_PROBLEMS:
            lines[_MOST_PROBLEMS:] = [f"{origin}: and {len(lines) - _MOST_PROBLEMS} more"]
        raise UsageError("\n".join(lines)) from None


def emulator_options(url: str, model: type[_Model]) -> _Model:
    """The parameters of an emulator's URL."""
    parameters = parse_qsl(urlsplit(url).query, keep_blank_values=True)
    return validated(model, {name: typed(value) for name, value in parameters}, url)


def typed(text: str) -> int | float | str:
    """A flag's or a URL parameter's value, as TOML would have typed it."""
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text


def _explain(model: type[BaseModel], problem: Any) -> str:
    if problem["type"] == "missing":
        return "this key is required"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] != "extra_forbidden":
        return f"{problem['msg'].replace('Input should', 'should', 1)}, not {problem['input']!r:.60}"
    known = _keys_of(model)
    close = difflib.get_close_matches(str(problem["loc"][-1]), known, n=1)
    return f"no such key{f'; did you mean {known[close[0]]}?' if close else ''}"


def _keys_of(annotation: Any, prefix: str = "") -> dict[str, str]:
    """Each key's dotted path, by its last part."""
    keys: dict[str, str] = {}
    for inner in get_args(annotation):
        keys |= _keys_of(inner, prefix)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in ((field.alias or name, field) for name, field in annotation.model_fields.items()):
            keys = _keys_of(field.annotation, f"{prefix}{name}.") | keys | {name: prefix + name}
    return keys


def _take_flags_from(url: str, registry: Registry) -> tuple[str, dict[str, str]]:
    """An emulator's URL may hold flags, so that one string is a whole target."""
    if not url.startswith(f"{EMULATOR_SCHEME}:"):
        return url, {}
    base, _, query = url.partition("?")
    pairs = dict(parse_qsl(query, keep_blank_values=True))
    flags = {name: pairs.pop(name) for name in registry.profile_flags if name in pairs}
    return f"{base}?{urlencode(pairs)}".rstrip("?"), flags


def _set_key(keys: dict[str, Any], dotted: str, value: object) -> None:
    *tables, last = dotted.split(".")
    for table in tables:
        keys = keys.setdefault(table, {})
        if not isinstance(keys, dict):
            raise UsageError(f"{table}: should be a table, as in [{table}]")
    keys[last] = value


def _kind_of(keys: dict[str, Any], origin: str, kinds: Mapping[str, Kind]) -> Kind:
    scheme = keys["url"].partition(":")[0]
    name = keys.get("kind") or (urlsplit(keys["url"]).netloc if scheme == EMULATOR_SCHEME else None)
    if name is not None:
        if not isinstance(name, str) or name not in kinds:
            raise UsageError(f"{origin}: kind: should be one of {', '.join(kinds)}, not {name!r}")
        return kinds[name]
    for kind in kinds.values():
        if scheme in kind.schemes:
            return kind
    schemes = ", ".join(dict.fromkeys(f"{each}:" for kind in kinds.values() for each in kind.schemes))
    raise UsageError(f"{origin}: url: should start with one of {schemes} as in tcp://127.0.0.1:4712")
