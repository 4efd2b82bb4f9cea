"""Each function wraps a part of the emulated PMU."""

from dataclasses import replace

from gridproof_reference.c37118 import Command, DataFrame, PieceKind
from support.withholding import Withholding

_SIGNALS = ("apply_signal", "apply_dynamic_signal")
_REQUESTS = (Command.SEND_HEADER, Command.SEND_CFG1, Command.SEND_CFG2, Command.SEND_CFG3)


def _command(pmu, piece):
    """CMD of a plain command for this PMU, and otherwise None."""
    data = piece.data
    is_plain = piece.kind is PieceKind.FRAME and len(data) == 18 and data[1] >> 4 == 4
    cmd = int.from_bytes(data[14:16])
    is_ours = int.from_bytes(data[4:6]) == pmu.settings.idcode
    return cmd if is_plain and is_ours and cmd in (Command.DATA_OFF, Command.DATA_ON, *_REQUESTS) else None


def _losing(parts, is_lost):
    def obey(pmu, session, piece):
        if not is_lost(pmu, session, piece):
            parts.obey(pmu, session, piece)

    return replace(parts, obey=obey)


def _deaf_after(parts, is_last):
    deaf = False

    def is_lost(pmu, session, piece):
        nonlocal deaf
        was_deaf, deaf = deaf, deaf or is_last(pmu, session, piece)
        return was_deaf

    return _losing(parts, is_lost)


def never_answers(parts):
    return _losing(parts, lambda *_: True)


def hears_only_send_cfg2(parts):
    return _losing(parts, lambda pmu, _, piece: _command(pmu, piece) != Command.SEND_CFG2)


def deaf_once_streaming(parts):
    return _deaf_after(parts, lambda pmu, _, piece: _command(pmu, piece) == Command.DATA_ON)


def deaf_once_stopped(parts):
    return _deaf_after(parts, lambda pmu, session, piece: session.streams and _command(pmu, piece) == Command.DATA_OFF)


def deaf_from_first_odd_message(parts):
    return _deaf_after(parts, lambda pmu, _, piece: _command(pmu, piece) is None)


def data_off_is_lost(parts):
    return _losing(parts, lambda pmu, _, piece: _command(pmu, piece) == Command.DATA_OFF)


def old_stamps_are_lost(parts):
    return _losing(parts, lambda pmu, _, piece: int.from_bytes(piece.data[6:10]) < pmu.now - 365 * 86_400)


def hears_only_lone_whole_commands(parts):
    """Of commands that come together it keeps the last, and it does not put pieces together."""
    return replace(parts, cut_frames=lambda session: lambda data: parts.cut_frames(session)(data[-18:]))


def hears_only_a_lone_send_cfg2(parts):
    return hears_only_lone_whole_commands(hears_only_send_cfg2(parts))


def sends_no_data(parts):
    def transmit(frame, config):
        return [] if isinstance(frame, DataFrame) else parts.transmit(frame, config)

    return replace(parts, transmit=transmit)


def control_does_nothing(parts):
    return replace(parts, act=lambda pmu, request: parts.act(pmu, request) if request["action"] in _SIGNALS else {})


def source_does_nothing(parts):
    def act(pmu, request):
        return {"applied_at": pmu.now} if request["action"] in _SIGNALS else parts.act(pmu, request)

    return replace(parts, act=act)


def _withholding(plant, checks, query="", alone=False):
    return Withholding(plant.__name__, f"emulator://pmu?fault={plant.__name__}{query}", checks, alone)


_IGNORED = "c37118.command.*-ignored"
WITHHOLDINGS = [
    _withholding(never_answers, "c37118.frame.* c37118.config.* c37118.command.send-cfg2"),
    _withholding(
        hears_only_send_cfg2,
        "c37118.command.* c37118.header.* c37118.cfg3.* *.cfg2-within-cfg1 "
        "-*.send-cfg2 -*.split-across-writes -*.merged-in-one-write -*.any-time-stamp -*.extended-frame "
        "-*.recovers-from-noise",
    ),
    _withholding(
        deaf_once_streaming, "*.data-off *.data-on-twice *.requests-while-streaming *.reconnection", alone=True
    ),
    _withholding(deaf_once_stopped, "c37118.command.data-off"),
    _withholding(deaf_from_first_odd_message, f"{_IGNORED} *.extended-frame *.recovers-from-noise", alone=True),
    _withholding(data_off_is_lost, "c37118.command.data-off *.bad-crc-ignored c37118.command.other-idcode-ignored"),
    _withholding(old_stamps_are_lost, "c37118.command.any-time-stamp"),
    _withholding(hears_only_lone_whole_commands, "*.split-across-writes *.merged-in-one-write", alone=True),
    _withholding(hears_only_a_lone_send_cfg2, "*.split-across-writes *.merged-in-one-write", alone=True),
    _withholding(sends_no_data, "c37118.data.* c37118.stat.* c37118.time.* *.pending-only-in-last-minute"),
    _withholding(
        control_does_nothing,
        "c37118.sync.* c37118.leap.* *.stat.trigger-* *.sync-follows-* c37118.config.change-* *.required-rates",
    ),
    _withholding(source_does_nothing, "c37118.accuracy.* -*.source-uncertainty", "&level=1&nominal=60&rate=30"),
    _withholding(source_does_nothing, "c37118.class.* -*.latency", "&class=M&nominal=60&rate=30"),
    _withholding(sends_no_data, "c37118.class.latency", "&class=M&nominal=60&rate=30"),
    _withholding(sends_no_data, "c37118.reference.*", "&source=none&reference=60"),
]
