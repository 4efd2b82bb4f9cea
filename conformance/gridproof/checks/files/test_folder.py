"""A folder or an archive as a whole."""

from gridproof.core.catalogue import Stage, check
from gridproof.core.evidence import Evidence
from gridproof.core.text import counted
from gridproof.core.verdicts import not_measured
from gridproof.targets.folders import Folder

_MOST_NAMED = 3


@check("files.all-read", clause="Gridproof's own rule", stage=Stage.PASSIVE)
def test_all_read(folder: Folder, evidence: Evidence) -> None:
    """Each file of a folder or an archive is read, or is listed as something else."""
    evidence.details += [f"could not be read: {name}: {why}" for name, why in sorted(folder.unread.items())]
    evidence.details += [f"skipped: {name}: {why}" for name, why in sorted(folder.skipped.items())]
    if folder.unread:
        first = "; ".join(f"{name}: {why}" for name, why in sorted(folder.unread.items())[:_MOST_NAMED])
        not_measured(f"{counted(len(folder.unread), 'file')} could not be read: {first}")
    evidence.observed(f"{counted(folder.files - len(folder.skipped), 'file')} read, {len(folder.skipped)} skipped")
