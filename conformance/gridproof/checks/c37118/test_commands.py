"""6.6: each command does what it says, however it arrives."""

from __future__ import annotations

from dataclasses import replace

from gridproof import check, fail, not_applicable, not_measured, warn
from gridproof.core.errors import NotRedialled
from gridproof.core.evidence import Evidence
from gridproof.core.text import counted
from gridproof.core.verdicts import fail_or_warn
from gridproof.formats.c37118.pmu import prerequisites
from gridproof.formats.c37118.pmu.frame_link import Reply
from gridproof.formats.c37118.pmu.observation import ask_for_cfg3
from gridproof.formats.c37118.pmu.probes import Reaction, good_requests, reaction_to, require_ignored
from gridproof.formats.c37118.pmu.stream import STOP_WAIT_S, DeafAfterDataOff, NoData, Pmu
from gridproof.links.base import LinkClosed
from gridproof_reference.c37118 import Command, Framer, FrameType, decode, encode
from gridproof_reference.c37118.dissector import FRACTION
from gridproof_reference.c37118.fields import REPLY_TO, frame_name
from gridproof_reference.c37118.rules import Scope

COMMANDS = "C37.118-2005 6.6, Table 13"
MAPPING = "C37.118-2005 6.6, Annex I"
_SPLIT_GAP_S = 0.05


def show_unanswered(pmu: Pmu, cmd: Command, outcome: str = "no reply") -> None:
    pmu.show_command(cmd)
    pmu.link.evidence.show_event(f"{outcome} {pmu.within_timeout}")


def require_readable(pmu: Pmu, reply: Reply | None, cmd: Command, hint: str = "") -> str:
    name = frame_name(REPLY_TO[cmd])
    if reply is None:
        show_unanswered(pmu, cmd)
        silent = f"no {name} frame came {pmu.within_timeout}, though it was asked for more than once{hint}"
        fail(silent, symptoms=["no reply"])
    if reply.frame is None:
        cause = next(iter(decode(reply.data).findings), None)
        pmu.show_command(cmd)
        pmu.link.evidence.show("the reply", reply.data, field=cause.offset if cause else None)
        why = f": {cause.detail}" if cause else ""
        fail(f"the {name} frame that came is damaged or cannot be read{why}", symptoms=["unreadable reply"])
    return f"a {name} frame of {len(reply.data)} bytes came"


def require_reply(pmu: Pmu, cmd: Command) -> str:
    before, asked = pmu.link.replies.copy(), pmu.asked.copy()
    reply = pmu.request_with_retry(cmd)
    unasked = (pmu.link.replies - before) - (pmu.asked - asked)
    if reply is None and unasked:
        pmu.show_command(cmd)
        pmu.show_reply(next(iter(unasked)), "a frame of the type that came instead", "SYNC")
        silent = (
            f"no {frame_name(REPLY_TO[cmd])} frame came {pmu.within_timeout}, though it was asked for more than once"
        )
        fail(f"{silent}; the device sent {' and '.join(map(frame_name, unasked))} instead", symptoms=["wrong reply"])
    return require_readable(pmu, reply, cmd)


def is_answered(pmu: Pmu, writes: list[bytes], label: str, *reply_types: int, flaw: str | None = None) -> bool:
    """Whether the writes bring these replies, at any attempt. If not they are shown, with the field `flaw` marked."""
    missing = list(reply_types)
    for _ in pmu.each_attempt():
        pmu.confirm_alive()
        before = pmu.link.replies.copy()
        try:
            for data in writes:
                pmu.link.write(data, label, gap_s=_SPLIT_GAP_S)
            if all(pmu.await_reply(each, before[each] + 1) for each in reply_types):
                return True
        except LinkClosed as closed:
            pmu.reconnect(str(closed))
        else:
            missing = [each for each in reply_types if pmu.link.replies[each] == before[each]] or missing
            pmu.reconnect(f"no reply to {label} {pmu.within_timeout}")
    show_writes(pmu.link.evidence, writes, label, flaw)
    pmu.link.evidence.show_event(f"no {' or '.join(map(frame_name, missing))} frame {pmu.within_timeout}")
    return False


def show_writes(evidence: Evidence, writes: list[bytes], label: str, flaw: str | None) -> None:
    """By frame, which is not how they were cut."""
    sizes = " + ".join(str(len(each)) for each in writes)
    for piece in Framer().feed(b"".join(writes)):
        evidence.show(f"{label}, written as {sizes} bytes", piece.data, "sent", field=flaw)


@check("c37118.command.send-cfg2", clause=COMMANDS)
def test_cfg2_is_sent(reached_pmu: Pmu, evidence: Evidence) -> None:
    """Command 5 brings a CFG-2 frame."""
    link = reached_pmu.link
    link.require_commands()
    if not link.is_open and FrameType.CFG2 not in link.latest:
        not_measured("the device closed the connection at first contact")
    reply = link.latest.get(FrameType.CFG2)
    if reply and link.is_open:
        # Some devices send one as a connection opens, which shows nothing of the command.
        reply = link.latest[FrameType.CFG2] if reached_pmu.answers(Command.SEND_CFG2) else None
    ignored = "; the device is there, but ignores requests for its configuration"
    evidence.observed(require_readable(reached_pmu, reply, Command.SEND_CFG2, ignored))


@check("c37118.command.send-cfg1", clause=COMMANDS)
def test_cfg1_is_sent(pmu: Pmu, evidence: Evidence) -> None:
    """Command 4 brings a CFG-1 frame."""
    evidence.observed(require_reply(pmu, Command.SEND_CFG1))


@check("c37118.command.send-header", clause=COMMANDS)
def test_header_is_sent(pmu: Pmu, evidence: Evidence) -> None:
    """Command 3 brings a header frame."""
    evidence.observed(require_reply(pmu, Command.SEND_HEADER))


@check("c37118.command.send-cfg3", clause="C37.118.2-2011 Table 15")
def test_cfg3_is_sent_or_the_request_ignored(pmu: Pmu, evidence: Evidence) -> None:
    """Command 6, which is optional, brings a CFG-3 frame or nothing."""
    if pmu.edition < 2011:
        not_applicable("the 2005 edition has no CFG-3")
    examined = pmu.link.audit.ledger.examined
    try:
        came = ask_for_cfg3(pmu)
    except LinkClosed as closed:
        pmu.reconnect(str(closed))
        came = False
    if came:
        require_readable(pmu, pmu.link.latest[FrameType.CFG3], Command.SEND_CFG3)
        fragments = examined[Scope.FRAGMENT]
        evidence.observed(f"a CFG-3 came in {f'{fragments} fragments' if fragments else 'one frame'}")
        return
    if examined[Scope.FRAGMENT]:
        pmu.show_command(Command.SEND_CFG3)
        evidence.show("the last fragment that came", pmu.link.newest_fragment, field="CONT_IDX")
        unfinished = f"{counted(examined[Scope.FRAGMENT], 'fragment')} came, but never a whole CFG-3"
        fail_or_warn(unfinished, certain=not pmu.link.raw.sends_datagrams, symptoms=["unfinished"])
    request = encode(pmu.command_frame(Command.SEND_CFG3))
    trial = reaction_to(pmu, "a request for CFG-3, which it does not offer", request)
    if pmu.link.replies[FrameType.CFG3]:
        evidence.observed("a CFG-3 came, later than the replies to requests sent after it")
        return
    require_ignored([trial], evidence)
    not_applicable("the device offers no CFG-3, which is optional")


@check("c37118.command.data-on", clause=COMMANDS)
def test_data_starts(pmu: Pmu, evidence: Evidence) -> None:
    """Command 2 starts the data frames."""
    if not pmu.stop_data():
        not_measured(
            "the data never stops, so it cannot be seen to start", blocked_by=prerequisites.of(Command.DATA_OFF)
        )
    try:
        frames = pmu.read_frames(1)
    except NoData:
        pmu.show_command(Command.DATA_ON)
        evidence.show_event(f"no steady data in {pmu.start_wait_s:g} s")
        fail(
            f"no steady data followed the command in {pmu.start_wait_s:g} s, though the device still answers requests",
            ["the standard sets no time; the wait grows with timeout_s"],
        )
    evidence.observed(f"silent before the command, and {len(frames)} data frames in the first second of data after it")


@check("c37118.command.data-off", clause=COMMANDS)
def test_data_stops(pmu: Pmu, evidence: Evidence) -> None:
    """Command 1 stops the data frames."""
    pmu.link.require_commands()
    for _ in range(2):
        pmu.read_frames(0.2)
        try:
            stopped = pmu.stop_data()
        except DeafAfterDataOff:
            evidence.doubt(f"once it answered nothing {pmu.within_timeout} after the command")
            continue
        if not stopped:
            pmu.show_command(Command.DATA_OFF)
            evidence.show("a data frame, seconds after DATA_OFF", pmu.link.newest_data, field="SOC")
            fail(f"data frames were still coming {STOP_WAIT_S} s after the command", symptoms=["data goes on"])
        evidence.observed("the data stopped, and the device still answered requests")
        return
    show_unanswered(pmu, Command.DATA_OFF, "no reply to the next request")
    deaf = f"after the command the device answered no request {pmu.within_timeout}, both times that it was tried"
    fail(deaf, symptoms=["deaf"])


@check("c37118.command.data-on-twice", clause=COMMANDS)
def test_a_second_data_on_changes_nothing(pmu: Pmu, evidence: Evidence) -> None:
    """Command 2, sent while data is flowing, leaves one stream flowing."""
    pmu.read_frames(0.2)
    pmu.send(Command.DATA_ON)
    try:
        pmu.read_frames(1)
        frames = pmu.read_frames(max(1, 4 * pmu.period_s))
    except NoData:
        show_unanswered(pmu, Command.DATA_ON, "no data")
        fail(f"after the second command, no data came {pmu.within_timeout}", symptoms=["data stops"])
    stamps = [frame[6:14] for frame in frames]
    if len(set(stamps)) <= 0.6 * len(stamps) and len(set(stamps)) > 1:
        pmu.show_command(Command.DATA_ON)
        repeated = max(stamps, key=stamps.count)
        for frame in [each for each in frames if each[6:14] == repeated][:2]:
            evidence.show("one of the frames with the same time stamp", frame, field=FRACTION)
        doubled = f"{len(stamps)} frames came with only {len(set(stamps))} different time stamps"
        fail(doubled, symptoms=["data doubles"])
    if not pmu.stop_data():
        not_measured(
            "the data does not stop, so the device may not have heard", blocked_by=prerequisites.of(Command.DATA_OFF)
        )
    evidence.observed(f"one stream went on, for {len(stamps)} frames")


@check("c37118.command.extended-frame", clause="C37.118-2005 6.6, Table 12")
def test_an_extended_frame_is_taken_whole(pmu: Pmu, evidence: Evidence) -> None:
    """Command 8 with user data is read to the end that FRAMESIZE gives, and the next command is answered."""
    label = "an extended frame of 32 zero bytes"
    trial = reaction_to(pmu, label, encode(pmu.command_frame(Command.EXTENDED, extframe=bytes(32))))
    # What the data means is up to the maker, so an answer to it is as good as none.
    if trial.reaction not in (Reaction.ANSWERED, Reaction.UNSEEN):
        require_ignored([trial], evidence)
    evidence.observed("the device answered the requests that followed it")


@check("c37118.command.split-across-writes", clause=MAPPING)
def test_a_command_may_arrive_in_pieces(pmu: Pmu, evidence: Evidence) -> None:
    """On a byte stream, a command is obeyed wherever the stream happens to be cut."""
    if pmu.link.raw.sends_datagrams:
        not_applicable("a datagram is not cut on its way")
    # The command before it must be another, or a device could answer from what is left in its buffer.
    cmd = good_requests(pmu)[-1]
    before = [encode(pmu.command_frame(Command.DATA_OFF))] if cmd is Command.SEND_CFG2 else []
    request = encode(pmu.command_frame(cmd))
    for cut in (1, 3, 4, 14, 17):
        if not is_answered(pmu, [*before, request[:cut], request[cut:]], f"{cmd.name} in pieces", REPLY_TO[cmd]):
            # On a serial line the pause is ours, and a device may fairly take it for the end of a frame.
            unanswered = f"a request cut after byte {cut} was not answered {pmu.within_timeout}"
            fail_or_warn(unanswered, certain=pmu.link.raw.connected, symptoms=[f"cut after byte {cut}"])
    evidence.observed("requests cut after bytes 1, 3, 4, 14 and 17 were answered")


@check("c37118.command.merged-in-one-write", clause=MAPPING)
def test_commands_may_arrive_together(pmu: Pmu, evidence: Evidence) -> None:
    """Commands that follow each other with no pause are each obeyed."""
    requests = good_requests(pmu)
    commands = [Command.DATA_OFF, *requests]
    if len(requests) == 1:
        # A device that keeps only the last command of a write would answer a lone request there.
        commands.append(Command.DATA_OFF)
    merged = b"".join(encode(pmu.command_frame(cmd)) for cmd in commands)
    label = f"{', '.join(cmd.name for cmd in commands)} in one write"
    if not is_answered(pmu, [merged], label, *(REPLY_TO[cmd] for cmd in requests)):
        # Annex I does not say whether one datagram may hold several frames.
        unanswered = f"of {label}, not every request was answered {pmu.within_timeout}"
        fail_or_warn(unanswered, certain=not pmu.link.raw.sends_datagrams)
    evidence.observed(f"{label}: each request was answered")


@check("c37118.command.any-time-stamp", clause="C37.118-2005 6.6, D.4")
def test_the_senders_clock_does_not_matter(pmu: Pmu, evidence: Evidence) -> None:
    """A command is obeyed even if its sender's clock was never set, as in the standard's own example."""
    cmd = good_requests(pmu)[-1]
    request = replace(pmu.command_frame(cmd), soc=1_149_591_600, time_quality=0x0F)
    if not is_answered(
        pmu, [encode(request)], f"{cmd.name} stamped in 2006, clock unlocked", REPLY_TO[cmd], flaw="SOC"
    ):
        warn(f"a request stamped in 2006 with time quality F was not answered {pmu.within_timeout}")
    evidence.observed("a request stamped in 2006 with time quality F was answered")


@check("c37118.command.requests-while-streaming", clause="C37.118-2005 6.3.1, 6.6")
def test_requests_are_answered_among_the_data(pmu: Pmu, evidence: Evidence) -> None:
    """Requests are answered while data is flowing, and the data goes on."""
    requests = good_requests(pmu)
    for cmd in requests:
        pmu.read_frames(0.2)
        if not pmu.answers(cmd):
            show_unanswered(pmu, cmd, "data, but no reply")
            pmu.stop()
            pmu.confirm_alive()
            fail(
                f"{cmd.name} is answered while the data is off, but not {pmu.within_timeout} while it is on",
                symptoms=[cmd.name],
            )
        try:
            pmu.read_frames(1)
        except NoData:
            show_unanswered(pmu, cmd, "a reply, and then no data")
            warn(f"{cmd.name} was answered, but the data then stopped with no command to do so (see timeout_s)")
    evidence.observed(f"{' and '.join(cmd.name for cmd in requests)} were answered, and the data went on")


@check("c37118.command.reconnection", clause=MAPPING)
def test_a_client_may_leave_and_return(pmu: Pmu, evidence: Evidence) -> None:
    """After a client goes away with data flowing, the next one is served."""
    pmu.link.require_commands()
    if not pmu.link.raw.connected:
        not_applicable("on this link the device cannot tell that a client has left")
    pmu.read_frames(0.2)
    try:
        pmu.reopen("closing the link with the data on")
    except NotRedialled as why:
        not_measured(str(why), needed=False)
    try:
        pmu.stop()
        pmu.read_frames(1)
    except NoData:
        pmu.show_command(Command.DATA_ON)
        evidence.show_event(f"no data on the reopened link in {pmu.start_wait_s:g} s")
        fail(f"on the reopened link it answers requests, but sent no data in {pmu.start_wait_s:g} s (see timeout_s)")
    evidence.observed("on the reopened link the device sent its CFG-2 and its data")
