"""Makes a bench for each target, stream and record of a run, each with a name of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from gridproof.registry import REGISTRY
from gridproof.targets.bench import Bench
from gridproof.targets.files import FileBench, file_benches, with_folders_opened
from gridproof.targets.profile import load_target

Benches = list[tuple[Bench, tuple[str, ...]]]
"""Each with the fixtures that it offers."""


def benches_for(
    targets: list[str], files: list[Path], flags: Mapping[str, str], profiles: Mapping[str, bytes] | None = None
) -> Benches:
    own_flags = {name: flags[name] for name in flags if name in REGISTRY.profile_flags}
    loaded = [load_target(REGISTRY, text, own_flags, (profiles or {}).get(text)) for text in targets]
    benches: Benches = [(target.bench(target.name), target.kind.fixtures) for target in loaded]
    files = with_folders_opened(REGISTRY, files, flags)
    benches += [(bench, bench.fixtures) for bench in file_benches(REGISTRY, files, flags)]
    if files and flags.get("manifest"):
        from gridproof.playback.bench import playback_benches

        benches += [(bench, bench.fixtures) for bench in playback_benches(files, flags)]
    _name_apart(benches)
    return benches


def _name_apart(benches: Benches) -> None:
    """By path where that will do, since a baseline goes by name and the order of the files may change."""
    for bench in _namesakes(benches).values():
        if isinstance(bench, FileBench):
            bench.name = bench.name.replace(Path(bench.target).name, bench.target, 1)
    for number, bench in _namesakes(benches).items():
        bench.name += f" ({number})"


def _namesakes(benches: Benches) -> dict[int, Bench]:
    uses = Counter(bench.name for bench, _ in benches)
    return {number: bench for number, (bench, _) in enumerate(benches, 1) if uses[bench.name] > 1}
