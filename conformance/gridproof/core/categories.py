"""The ways in which a device can go wrong under fuzzing."""

from enum import StrEnum


class Category(StrEnum):
    CRASH = "crash"
    HANG = "hang"
    OBEYED_INVALID = "obeyed-invalid"
    WRONG_REPLY = "wrong-reply"
    BROKEN_STREAM = "broken-stream"
    NO_RECOVERY = "no-recovery"
    INACCURATE = "inaccurate"
