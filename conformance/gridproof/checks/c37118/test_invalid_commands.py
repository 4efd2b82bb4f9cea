"""6.2 and 6.6: what is not a good command for this device is not obeyed."""

from __future__ import annotations

from collections.abc import Callable

from gridproof import check, warn
from gridproof.core.evidence import Evidence
from gridproof.formats.c37118.pmu.probes import (
    Reaction,
    Trial,
    reaction_to,
    reaction_while_streaming,
    reactions_while_stopped,
    require_ignored,
)
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof_reference.c37118 import Command, FrameType, encode
from gridproof_reference.c37118.encoder import seal
from gridproof_reference.c37118.fields import SYNC_BYTE

# Command 6 is left out because 2011 defines it, and 0100-0FFF because makers may give them any meaning.
UNDESIGNATED_CODES = (0x0000, 0x0007, 0x0009, 0x000A, 0x000D, 0x000F)
CODES_WITH_RESERVED_BITS = (0x0012, 0x0015, 0x0085, 0x1005, 0x8002, 0x8005, 0xFFFF)


def reactions_to_spoiled(pmu: Pmu, flaw: str, spoil: Callable[[Command], bytes]) -> list[Trial]:
    """To a request, a start and a stop, each with the same flaw."""
    messages = {f"{cmd.name} {flaw}": spoil(cmd) for cmd in (Command.SEND_CFG2, Command.DATA_ON)}
    trials = reactions_while_stopped(pmu, messages)
    if all(each.reaction is not Reaction.DIED for each in trials):
        label, message = f"DATA_OFF {flaw}", spoil(Command.DATA_OFF)
        trials.append(Trial(label, message, reaction_while_streaming(pmu, label, message)))
    return trials


def reactions_to_codes(pmu: Pmu, codes: tuple[int, ...]) -> list[Trial]:
    return reactions_while_stopped(pmu, {f"command {code:04X}": encode(pmu.command_frame(code)) for code in codes})


@check("c37118.command.other-idcode-ignored", clause="C37.118-2005 6.6")
def test_other_idcode_is_ignored(pmu: Pmu, evidence: Evidence) -> None:
    """A PMU acts only on commands that carry its own IDCODE."""
    other = pmu.other_idcode

    def misaddressed(cmd: Command) -> bytes:
        return encode(pmu.command_frame(cmd, idcode=other))

    trials = reactions_to_spoiled(pmu, f"for IDCODE {other}", misaddressed)
    evidence.observed(require_ignored(trials, evidence, "IDCODE"))


@check("c37118.command.bad-crc-ignored", clause="C37.118-2005 6.1, 6.2.1")
def test_a_bad_crc_is_ignored(pmu: Pmu, evidence: Evidence) -> None:
    """A command whose CHK is wrong is not obeyed."""

    def damaged(cmd: Command) -> bytes:
        good = encode(pmu.command_frame(cmd))
        return good[:-1] + bytes([good[-1] ^ (1 if good[-1] ^ 1 != SYNC_BYTE else 2)])

    evidence.observed(require_ignored(reactions_to_spoiled(pmu, "with a bad CHK", damaged), evidence, "CHK"))


@check("c37118.command.reserved-codes-ignored", clause="C37.118-2005 6.6, Table 13")
def test_undesignated_codes_are_ignored(pmu: Pmu, evidence: Evidence) -> None:
    """A command code that the table does not list is not obeyed."""
    evidence.observed(require_ignored(reactions_to_codes(pmu, UNDESIGNATED_CODES), evidence, "CMD"))


@check("c37118.command.reserved-bits-ignored", clause="C37.118-2005 6.6, Table 13")
def test_codes_with_reserved_bits_are_ignored(pmu: Pmu, evidence: Evidence) -> None:
    """A command with reserved high bits set is not taken for the one in its low four bits."""
    doubt = "2005 only reserves bits 15-4, so masking them is one reading" if pmu.edition == 2005 else ""
    evidence.observed(require_ignored(reactions_to_codes(pmu, CODES_WITH_RESERVED_BITS), evidence, "CMD", doubt=doubt))


@check("c37118.command.other-frame-types-ignored", clause="C37.118-2005 6.2, 6.6")
def test_only_command_frames_are_obeyed(pmu: Pmu, evidence: Evidence) -> None:
    """A frame of another type is not a command, even if it holds a command's code."""

    def retyped(cmd: Command, frame_type: FrameType) -> bytes:
        return seal(bytes([SYNC_BYTE, frame_type << 4 | 1]) + encode(pmu.command_frame(cmd))[2:])

    messages = {
        "a data frame holding 0005": retyped(Command.SEND_CFG2, FrameType.DATA),
        "a header frame holding 0002": retyped(Command.DATA_ON, FrameType.HEADER),
    }
    evidence.observed(require_ignored(reactions_while_stopped(pmu, messages), evidence, "SYNC"))


@check("c37118.command.recovers-from-noise", clause="C37.118-2005 6.2.1")
def test_noise_does_not_end_the_conversation(pmu: Pmu, evidence: Evidence) -> None:
    """After bytes that are no frame, the device finds the next SYNC and goes on."""
    label = "7 bytes of noise with no AA in them"
    trial = reaction_to(pmu, label, bytes.fromhex("00 55 00 12 0d 0a ff"))
    if trial.reaction not in (Reaction.IGNORED, Reaction.UNSEEN, Reaction.DIED):
        trial.show(evidence)
        warn(str(trial), ["the standard does not say how a receiver resynchronises"])
    evidence.observed(require_ignored([trial], evidence))
