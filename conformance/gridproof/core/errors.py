"""Errors that are told to the user as a sentence, never as a traceback."""


class UsageError(Exception):
    """The command line, a profile or a file is wrong. Exit status 2."""


class HarnessError(Exception):
    """The bench failed, not the device: a helper command, for one. The check's verdict is `error`."""


class DeviceLost(Exception):
    """The device cannot be reached, or no longer answers. The run is incomplete."""


class NotRedialled(DeviceLost):
    """A device that dials us has not done so again. It need not, so that is no sign of a fault."""
