"""The checks whose failure leaves others with nothing to judge."""

from gridproof_reference.c37118 import Command

_OF_COMMAND = {
    Command.DATA_OFF: "c37118.command.data-off",
    Command.DATA_ON: "c37118.command.data-on",
    Command.SEND_HEADER: "c37118.command.send-header",
    Command.SEND_CFG1: "c37118.command.send-cfg1",
    Command.SEND_CFG2: "c37118.command.send-cfg2",
}


def of(*commands: Command) -> list[str]:
    return [_OF_COMMAND[each] for each in commands if each in _OF_COMMAND]


OF_CONFIG = (*of(Command.SEND_CFG2), "c37118.config.size", "c37118.config.data-rate", "c37118.config.time-base")
OF_DATA = (*OF_CONFIG, *of(Command.DATA_ON), "c37118.data.matches-config")
