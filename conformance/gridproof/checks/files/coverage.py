"""What Gridproof asks of itself when it is given a folder or an archive."""

from gridproof.core.catalogue import Shall

TITLE = "Folders and archives"
SHALLS = [Shall("None", "No file is left out in silence", "all-read")]
