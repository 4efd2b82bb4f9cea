"""Each function wraps a part of the emulated outstation."""

from dataclasses import replace

from support.withholding import Withholding

_TESTFR, _STOPDT, _STOPDT_CONFIRMED = (bytes([0x68, 4, function, 0, 0, 0]) for function in (0x43, 0x13, 0x23))
_DOUBLE_AND_STEP_COMMANDS = (46, 47, 59, 60)
_CLOCK = 103


def _deaf_from(parts, is_first_lost):
    """The link stays up."""
    deaf = False

    def answer(request, common_address):
        nonlocal deaf
        deaf = deaf or is_first_lost(request, common_address)
        return [] if deaf else parts.answer(request, common_address)

    return replace(parts, answer=answer)


def never_answers(parts):
    return replace(parts, handle=lambda session, frame: None)


def ignores_asdus(parts):
    """It goes on sending events."""
    return replace(parts, obey=lambda session, asdu: None)


def sends_no_asdu(parts):
    def handle(session, frame):
        session.events_due = float("inf")
        parts.handle(session, frame)

    return replace(ignores_asdus(parts), handle=handle)


def testfr_is_lost(parts):
    return replace(parts, handle=lambda session, frame: frame == _TESTFR or parts.handle(session, frame))


def stopdt_is_only_confirmed(parts):
    def handle(session, frame):
        if frame == _STOPDT:
            session.write(_STOPDT_CONFIRMED)
        else:
            parts.handle(session, frame)

    return replace(parts, handle=handle)


def deaf_from_other_address(parts):
    return _deaf_from(parts, lambda request, own: request.common_address != own)


def deaf_from_second_clock_setting(parts):
    types = []

    def is_lost(request, _):
        types.append(request.type_id)
        return types.count(_CLOCK) > 1

    return _deaf_from(parts, is_lost)


def forbidden_states_are_lost(parts):
    def answer(request, common_address):
        is_command = request.type_id in _DOUBLE_AND_STEP_COMMANDS
        if is_command and request.values(request.objects[0])["value"]["value"] in (0, 3):
            return []
        return parts.answer(request, common_address)

    return replace(parts, answer=answer)


def _withholding(plant, checks, link="tcp"):
    return Withholding(plant.__name__, f"emulator://outstation?fault={plant.__name__}&link={link}", checks)


_REQUESTS = "iec60870.station.* iec60870.command.* iec60870.clock.* iec60870.points.*"
WITHHOLDINGS = [
    _withholding(never_answers, "iec60870.link.*"),
    _withholding(ignores_asdus, _REQUESTS),
    _withholding(sends_no_asdu, "iec60870.asdu.* iec60870.element.* iec60870.time.* *.link.stop *.link.window"),
    _withholding(sends_no_asdu, "iec60870.link.repeat", link="serial"),
    _withholding(testfr_is_lost, "iec60870.link.test"),
    _withholding(stopdt_is_only_confirmed, "iec60870.link.stop"),
    _withholding(deaf_from_other_address, "iec60870.station.other-common-address"),
    _withholding(deaf_from_second_clock_setting, "iec60870.clock.impossible-time-refused"),
    _withholding(forbidden_states_are_lost, "iec60870.command.not-permitted-refused"),
]
