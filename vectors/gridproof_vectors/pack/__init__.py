"""Vector packs: cases as files that need no Python."""
