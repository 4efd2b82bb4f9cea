"""Applies every rule to all that one data source sends."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridproof_reference.c37118 import config_rules, rules
from gridproof_reference.c37118.data_rules import data_breaches, data_scopes, event_scopes, value_scopes
from gridproof_reference.c37118.decoder import decode, find_damage, frame_type_of, wrong_data_size
from gridproof_reference.c37118.dissector import CFG3_PIECE, dissect
from gridproof_reference.c37118.fields import HEAD_SIZE, MIN_FRAME_SIZE, Edition, FrameType, Stat
from gridproof_reference.c37118.fragments import Reassembler, is_fragment
from gridproof_reference.c37118.frame_rules import fraction_breach, head_breaches
from gridproof_reference.c37118.framer import Piece, PieceKind
from gridproof_reference.c37118.frames import Config, Config1Frame, Config2Frame, Config3Frame, Frame
from gridproof_reference.c37118.layout import DataTable, data_frame_size, head_columns, stat_offsets
from gridproof_reference.c37118.rotation import judge_rotation
from gridproof_reference.c37118.rules import Scope
from gridproof_reference.c37118.time_rules import Timeline
from gridproof_reference.findings import Breach, Finding, findings_of_one, item
from gridproof_reference.ledger import Ledger

_BATCH_BYTES = 1 << 18
_CONFIG_TYPES = (FrameType.CFG1, FrameType.CFG2, FrameType.CFG3)
_FLAGS_COUNTED = (Stat.DATA_ERROR, Stat.SYNC_LOST, Stat.CONFIG_CHANGE)
_OF_STEPS = (rules.NO_GAPS, rules.NO_REPEATS, rules.RATE_AS_DECLARED, rules.TRIGGER_HELD, rules.LEAP_FLAGS_HELD)
_SCOPE_OF_TYPE: dict[int, Scope] = {FrameType.HEADER: Scope.HEADER, FrameType.COMMAND: Scope.COMMAND}


class StreamAudit:
    """Follows the configuration, and judges data frames in batches. Call `flush` before reading `ledger`."""

    def __init__(
        self, edition: Edition, idcode: int | None = None, *, lossy: bool = False, judging: bool = True
    ) -> None:
        """`idcode` is the stream's, if known; `lossy` says that the path may lose or reorder frames.

        Without `judging`, data frames are only matched with their configuration and passed to `on_table`.
        """
        self.edition = edition
        self.idcode = idcode
        self.ledger = Ledger()
        self.ledger.dissect = dissect
        self.config: Config | None = None
        """What describes the data frames now. None before the first, and once a change is signalled."""
        self.judge_timing = True
        self._disturbed_until_soc = -math.inf
        self.flagged: Counter[tuple[int, int]] = Counter()
        """By a block's IDCODE and a flag of STAT, the frames in which it was set."""
        self.on_table: Callable[[DataTable, NDArray[Any]], None] = lambda table, places: None
        """Given each batch of data frames that fit the configuration."""
        self.on_steps: Callable[[NDArray[np.float64]], None] = lambda steps: None
        """Then given, in reporting periods, the step up to each of them that follows another."""
        self._lossy, self._judging = lossy, judging
        self._latest: dict[int, Config] = {}
        self._current: dict[int, Config] = {}
        self._bytes_of: dict[int, bytes] = {}
        """By type, the latest configuration frame, or its last fragment."""
        self._fragments = Reassembler(lossy=lossy)
        self._batch: list[bytes] = []
        self._batch_places: list[int] = []
        self._context = b""
        self._change_flags: NDArray[Any] | None = None

    def disturbed_until(self, soc: float) -> None:
        """From now until that time tag, the input is a test signal for which FREQ need not match the phasors."""
        self.flush()
        self._disturbed_until_soc = soc

    def add(self, piece: Piece, place: int = 0) -> Frame | None:
        """Judge one piece. Returns a header, command or whole configuration frame if it completes one."""
        data = piece.data
        if piece.kind is PieceKind.FRAME and frame_type_of(data) == FrameType.DATA:
            if self._batch and (len(data) != len(self._batch[0]) or len(data) * len(self._batch) > _BATCH_BYTES):
                self.flush()
            self._batch.append(data)
            self._batch_places.append(place)
            return None
        self.flush()
        if piece.kind is PieceKind.UNFINISHED:
            self._context = b""
            return None
        self.ledger.examined[Scope.FRAMED] += 1
        fragment = self.edition >= 2011 and is_fragment(data)
        if piece.kind is PieceKind.FRAME:
            frame = self._add_frame(data, place)
            return self._add_fragment(data, place, intact=True) if fragment else frame
        if piece.kind is PieceKind.BAD_CRC and fragment:
            return self._add_fragment(data, place, intact=False)
        self.ledger.record([damage_of(piece)], data, place)
        # The damaged bytes may have been a data frame, which is then not missing as well.
        self._context = b""
        return None

    def add_data(self, frames: NDArray[np.uint8], places: NDArray[Any]) -> None:
        """Judge intact data frames of one size, a row each."""
        if not len(frames):
            return
        self.ledger.examined.update({Scope.FRAMED: len(frames), Scope.FRAME: len(frames)})
        if self._judging:
            sync, idcode, fracsec = head_columns(frames)
            breaches = [*head_breaches(sync, idcode, fracsec, self.edition), self._idcode_breach(idcode)]
            self._record(breaches, frames, places)
        config, described = self.config, self._count_before_change(frames)
        if config is not None and described:
            self._judge_values(frames[:described], places[:described], config)
        if unread := len(frames) - (described if config else 0):
            self.ledger.set_aside[Scope.CONFIGURED_DATA] += unread
        if described < len(frames):
            self.expect_new_config()

    def flush(self) -> None:
        if self._batch:
            frames = np.frombuffer(b"".join(self._batch), np.uint8).reshape(len(self._batch), -1)
            places, self._batch, self._batch_places = np.array(self._batch_places), [], []
            self.add_data(frames, places)

    def break_run(self) -> None:
        """The next data frame need not follow the last: the stream was stopped, or bytes were lost."""
        self.flush()
        self._context, self._change_flags = b"", None

    def expect_new_config(self) -> None:
        """Judge nothing against the configuration until another comes."""
        self.break_run()
        self.config = None
        self._current.clear()

    def use_config(self, config: Config) -> None:
        self.flush()
        if self.config is None or config_rules.content(config) != config_rules.content(self.config):
            # An edge of bit 10 that follows a new configuration announces that one, and not another.
            self.break_run()
        self.config = config
        self.ledger.dissect = partial(dissect, config=config)

    def _idcode_breach(self, idcode: Any) -> Breach:
        if self.idcode is None:
            self.idcode = int(item(idcode, 0))
        expected = self.idcode
        return Breach(
            rules.IDCODE_OF_STREAM,
            idcode != expected,
            lambda i: f"IDCODE {item(idcode, i)}, not {expected}",
            4,
        )

    def _add_frame(self, data: bytes, place: int) -> Frame | None:
        frame_type = frame_type_of(data)
        frame, findings = decode(data, self.config, self.edition)
        findings += findings_of_one([self._idcode_breach(int.from_bytes(data[4:6]))])
        if frame_type == FrameType.COMMAND:
            findings.append(rules.DIRECTION.broken("the data source sent a command frame", 1))
        scopes = [Scope.FRAME]
        if self.config is not None or isinstance(frame, Config):
            scopes.append(Scope.TIMED_FRAME)
        if frame_type in _SCOPE_OF_TYPE:
            scopes.append(_SCOPE_OF_TYPE[frame_type])
        elif frame_type in _CONFIG_TYPES and not is_fragment(data):
            scopes.append(Scope.ANY_CONFIG)
        self.ledger.examined.update(scopes)
        self.ledger.record(findings, data, place)
        if isinstance(frame, Config):
            self._add_config(frame, data, place)
        return frame

    def _add_fragment(self, data: bytes, place: int, *, intact: bool) -> Frame | None:
        self.ledger.examined[Scope.FRAGMENT] += 1
        frame, findings = self._fragments.add(data, intact=intact)
        # The offset of any other finding counts from the start of the joined frame.
        placed = [each if each.rule is rules.CFG3_FRAGMENTS else replace(each, field=CFG3_PIECE) for each in findings]
        self.ledger.record(placed, data, place)
        if isinstance(frame, Config):
            self.ledger.examined[Scope.ANY_CONFIG] += 1
            self._add_config(frame, data, place)
        return frame

    def _add_config(self, config: Config, data: bytes, place: int) -> None:
        def record(findings: Iterable[Finding], compared_with: Config) -> None:
            self.ledger.record(findings, data, place, self._bytes_of[compared_with.frame_type])

        examined = self.ledger.examined
        examined.update([Scope.CONFIG, Scope.CONFIG3 if isinstance(config, Config3Frame) else Scope.CONFIG12])
        if earlier := self._latest.get(config.frame_type):
            examined[Scope.REPEATED_CONFIG] += 1
            record(config_rules.compare_repeat(earlier, config), earlier)
            if config_rules.revision(earlier) != config_rules.revision(config):
                self._current.clear()
        self._latest[config.frame_type] = self._current[config.frame_type] = config
        self._bytes_of[config.frame_type] = data
        cfg1, cfg2, cfg3 = (self._current.get(frame_type) for frame_type in _CONFIG_TYPES)
        if isinstance(cfg2, Config2Frame):
            if isinstance(cfg1, Config1Frame) and config is not cfg3:
                examined[Scope.CFG1_AND_CFG2] += 1
                record(config_rules.compare_cfg1(cfg1, cfg2, self.edition), cfg1 if config is cfg2 else cfg2)
            if isinstance(cfg3, Config3Frame) and config is not cfg1:
                examined[Scope.CFG3_AND_CFG2] += 1
                record(config_rules.compare_cfg3(cfg3, cfg2), cfg3 if config is cfg2 else cfg2)
        if config is (cfg2 or cfg3):
            self.use_config(config)

    def _count_before_change(self, frames: NDArray[np.uint8]) -> int:
        """How many frames precede an edge of STAT bit 10. The layout changes as it rises, or from 2011 as it falls."""
        if self.config is None or frames.shape[1] < MIN_FRAME_SIZE + 2:
            return len(frames)
        # The first block that changes its size still starts where it did.
        offsets = [each for each in stat_offsets(self.config) if each < frames.shape[1] - 2] or [HEAD_SIZE]
        flags: Any = frames[:, offsets] & Stat.CONFIG_CHANGE >> 8 != 0
        previous, self._change_flags = self._change_flags, flags[-1:]
        first = flags[:1].copy()
        if previous is not None:
            shared = min(previous.shape[1], len(offsets))
            first[:, :shared] = previous[:, :shared]
        before = np.concatenate([first, flags[:-1]])
        edges = np.flatnonzero((flags & ~before if self.edition == 2005 else flags != before).any(axis=1))
        return int(edges[0]) if len(edges) else len(frames)

    def _judge_values(self, frames: NDArray[np.uint8], places: NDArray[Any], config: Config) -> None:
        count, size = frames.shape
        self.ledger.examined[Scope.CONFIGURED_DATA] += count
        if size != data_frame_size(config):
            detail = wrong_data_size(size, config).detail
            self._record([Breach(rules.DATA_SIZE, np.ones(count, bool), lambda _: detail, 2)], frames, places)
            self._context = b""
            return
        table = DataTable.from_bytes(frames, config)
        self.on_table(table, places)
        if not self._judging:
            return
        self.ledger.examined.update(dict.fromkeys([Scope.TIMED_FRAME, *data_scopes(config)], count))
        self._count_values(table)
        self._record(data_breaches(table, self.edition), frames, places)
        self._record([fraction_breach(table.rows["fracsec"], config.counts_per_second)], frames, places)
        if self.judge_timing and config.counts_per_second and config.data_rate:
            self._judge_timing(frames, places, config)
        else:
            self._context = b""

    def _count_values(self, table: DataTable) -> None:
        for scope, shown in event_scopes(table).items():
            self.ledger.examined[scope] += int(np.count_nonzero(shown))
        for scope, good in value_scopes(table).items():
            count = int(np.count_nonzero(good))
            self.ledger.examined[scope] += count
            self.ledger.set_aside[scope] += len(good) - count
        for block in table.blocks:
            stat = block.values["stat"].astype(np.uint16)
            for flag in _FLAGS_COUNTED:
                if count := int(np.count_nonzero(stat & flag)):
                    self.flagged[block.pmu.idcode, flag] += count

    def _judge_timing(self, frames: NDArray[np.uint8], places: NDArray[Any], config: Config) -> None:
        """The frames before this batch are its context: they are seen again but not counted again."""
        size = frames.shape[1]
        known, joined = len(self._context) // size, self._context + frames.tobytes()
        table = DataTable.from_bytes(joined, config)
        timeline = Timeline(table)
        self.on_steps(timeline.steps[max(known - 1, 0) :])
        for scope, mask in timeline.examined():
            self.ledger.examined[scope] += int(np.count_nonzero(mask[known:]))

        def locate(index: int) -> tuple[bytes, int]:
            return joined[index * size : (index + 1) * size], int(places[max(index - known, 0)])

        for breach in timeline.breaches(self.edition, lossy=self._lossy):
            self.ledger.record_breach(breach, locate, known, of_steps=breach.rule in _OF_STEPS)
        disturbed = table.rows["soc"] <= self._disturbed_until_soc
        for block in table.blocks:
            self.ledger.set_aside[Scope.ROTATION] += int(np.count_nonzero(disturbed[known:]))
            steady, breach = judge_rotation(block, timeline.steps, config.period_s, disturbed)
            self.ledger.examined[Scope.ROTATION] += int(np.count_nonzero(steady[known:]))
            self.ledger.record_breach(breach, locate, known)
        self._context = joined[-size * min(max(4 * config.data_rate, 16), 512) :]

    def _record(self, breaches: Iterable[Breach], frames: NDArray[np.uint8], places: NDArray[Any]) -> None:
        for breach in breaches:
            self.ledger.record_breach(breach, lambda index: (frames[index].tobytes(), int(places[index])))


def damage_of(piece: Piece) -> Finding:
    """The finding for a piece that is not an intact frame."""
    if piece.kind is PieceKind.CUT_SHORT:
        declared = int.from_bytes(piece.data[2:4])
        return rules.FRAMESIZE.broken(
            f"FRAMESIZE is {declared}, but the next frame began after {len(piece.data)} bytes", 2
        )
    if piece.kind is PieceKind.BAD_CRC and (finding := find_damage(piece.data)):
        return finding
    return rules.SYNC.broken(f"{len(piece.data)} bytes that belong to no frame")
