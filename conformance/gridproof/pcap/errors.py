"""How the reading of a file ends early."""


class Damaged(Exception):
    """The file ends, or stops making sense, here. What came before stands."""
