"""Judges everything that a PMU sends while it is fuzzed, fast enough to keep up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from gridproof.core.categories import Category
from gridproof.formats.c37118.fuzz.pmu_habits import Failure
from gridproof.fuzzer.bench import Symptom
from gridproof.links.base import Chunk
from gridproof_reference.c37118 import Framer, FrameType, Piece, PieceKind, encode
from gridproof_reference.c37118.audit import StreamAudit
from gridproof_reference.c37118.decoder import frame_type_of
from gridproof_reference.c37118.fields import HEAD_SIZE, REPLY_TO, Edition, frame_name
from gridproof_reference.c37118.fragments import is_fragment
from gridproof_reference.c37118.frames import Config
from gridproof_reference.c37118.rules import RULES
from gridproof_reference.findings import Severity
from gridproof_reference.ledger import Ledger

_REPLIES_REMEMBERED = 64
_FRAGMENTS_HELD = 64
_REPLY_TYPES = frozenset(REPLY_TO.values())
_DATA_RULES = ("c37118.data.", "c37118.stat.", "c37118.time.", "c37118.leap.")


def _in_data(rule_id: str, data: bytes) -> bool:
    return rule_id.startswith(_DATA_RULES) or (len(data) > 1 and frame_type_of(data) == FrameType.DATA)


class ResponseMonitor:
    def __init__(self, edition: Edition, config: Config, *, lossy: bool, log: Callable[[str, bytes], None]) -> None:
        self.replies: Counter[int] = Counter()
        self.data_count = 0
        self.known_failures: set[str] = set()
        """Rules that the device breaks unprovoked."""
        self._edition, self._config, self._lossy = edition, config, lossy
        self._log = log
        self._framers: dict[bool, Framer] = {}
        self._judged: set[bytes] = set()
        self._pieces: list[Piece] = []
        """The fragments of a reply that is not yet whole."""
        self.reset()

    def new_connection(self, *, mid_stream: bool) -> None:
        self._framers = {False: Framer(mid_stream=mid_stream), True: Framer(mid_stream=True)}
        self._pieces = []
        self.replies.clear()
        self.data_count = 0

    def reset(self) -> None:
        """Take the first configuration as true again, since the device may have been restarted."""
        self.audit = StreamAudit(self._edition, self._config.idcode, lossy=self._lossy)
        self.audit.judge_timing = False
        self._judged.clear()
        for piece in Framer().feed(encode(self._config)):
            self.audit.add(piece)
        self.audit.ledger = Ledger()

    def feed(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            for piece in self._framers[chunk.datagram].feed(chunk.data):
                self._add(piece)

    def skip_stalled(self) -> None:
        for framer in self._framers.values():
            for piece in framer.skip_stalled():
                self._add(piece)

    def symptoms(self) -> list[Symptom]:
        """The failures since the last call."""
        self.audit.flush()
        ledger, self.audit.ledger = self.audit.ledger, Ledger()
        failed = [
            (rule_id, *tally.examples[0][:2])
            for rule_id, severity in ledger.broken_rules().items()
            if severity is Severity.FAIL
            and rule_id not in self.known_failures
            and (tally := ledger.worst(RULES[rule_id]))
        ]
        if not failed:
            return []
        self._judged.clear()
        # One bad frame breaks several rules, and a bad configuration spoils the data after it. The root is enough.
        rule_id, finding, data = min(failed, key=lambda each: _in_data(each[0], each[2]))
        self._log("the frame at fault", data)
        category = Category.BROKEN_STREAM if _in_data(rule_id, data) else Category.WRONG_REPLY
        observed, rules = f"it broke {rule_id}: {finding.detail}", frozenset(each[0] for each in failed)
        return [Symptom(category, Failure.ILLEGAL_FRAME, observed, finding.rule.clause, rules)]

    def _add(self, piece: Piece) -> None:
        data = piece.data
        framed = piece.kind in (PieceKind.FRAME, PieceKind.BAD_CRC)
        frame_type = frame_type_of(data) if framed else -1
        if frame_type == FrameType.DATA:
            self.data_count += 1
            self.audit.add(piece)
            return
        self._log(f"{frame_name(frame_type)} frame" if framed else "bytes that are not a frame", data)
        self._pieces.append(piece)
        if framed and is_fragment(data) and data[HEAD_SIZE : HEAD_SIZE + 2] != b"\xff\xff":
            if len(self._pieces) >= _FRAGMENTS_HELD:
                self._judge_reply()
            return
        if frame_type in _REPLY_TYPES:  # Any other type breaks a rule, and is judged by that.
            self.replies[frame_type] += 1
        self._judge_reply()

    def _judge_reply(self) -> None:
        """A reply that differs from one already judged only in a legal time stamp needs no second reading."""
        pieces, self._pieces = self._pieces, []
        known = b"".join(each.data[:6] + each.data[10:11] + each.data[HEAD_SIZE:-2] for each in pieces)
        stamped = all(
            each.kind is PieceKind.FRAME and int.from_bytes(each.data[11:14]) < self._config.counts_per_second
            for each in pieces
        )
        if stamped and known in self._judged and self.audit.config is not None:
            return
        for each in pieces:
            self.audit.add(each)
        if stamped and len(self._judged) < _REPLIES_REMEMBERED:
            self._judged.add(known)
