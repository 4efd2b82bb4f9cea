"""A watched stream, offered to the same passive checks as a device in a run."""

from __future__ import annotations

import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from gridproof.core.catalogue import Check
from gridproof.core.errors import DeviceLost, HarnessError, UsageError
from gridproof.core.record import Device
from gridproof.core.rule_checks import Traffic
from gridproof.core.text import counted
from gridproof.core.verdicts import Concluded
from gridproof.formats.c37118.clauses import clause_in
from gridproof.formats.c37118.pmu import scopes
from gridproof.formats.c37118.pmu.bench import PORTS, read_config_file
from gridproof.formats.c37118.pmu.contact import likely_cause
from gridproof.formats.c37118.pmu.identity import identity_of
from gridproof.formats.c37118.pmu.profile import PmuProfile
from gridproof.formats.c37118.watch.watcher import Watcher
from gridproof.links.transcript import Transcript
from gridproof.links.urls import link_for
from gridproof.targets.bench import Bench
from gridproof.targets.profile import EMULATOR_SCHEME, Target
from gridproof_reference.c37118 import rules
from gridproof_reference.c37118.rules import Scope

_NO_CONFIG = "needs a configuration, and none came; see config_file"
_OTHER_STREAMS_NAMED = 8


class WatchBench(Bench):
    fixtures = ("traffic",)

    def __init__(self, target: Target, *, listen_only: bool, record: Path | None) -> None:
        super().__init__(target.name, target.text)
        profile = target.profile
        if not isinstance(profile, PmuProfile):
            raise UsageError(
                f"{target.text}: only a PMU or a concentrator's output can be watched, not this {target.kind.name}; "
                "for one that dials us, use pmu+tcp-listen://"
            )
        if profile.url.startswith(f"{EMULATOR_SCHEME}:"):
            raise UsageError(f"{target.text}: to watch the emulator, start `gridproof serve pmu` and give its URL")
        self._profile, self._record = profile, record
        self._recording = Transcript(max_bytes=sys.maxsize)
        raw = self._recording.tap(link_for(profile.url), PORTS)
        self.watcher = Watcher(raw, profile, read_config_file(target), listen_only=listen_only)

    def watch(self, seconds: float, show: Callable[[], None]) -> None:
        def save_and_show() -> None:
            self._recording.flush()
            show()

        watcher, stream = self.watcher, self.watcher.stream
        self.started = datetime.now(UTC)
        if self._record:
            self._start_recording(self._record)
        try:
            watcher.run(seconds, save_and_show)
        except HarnessError as error:
            self.lost = str(error)
        finally:
            self._recording.flush()
            self._recording.close()
        if self.lost:
            return
        if not stream.heard_own_idcode:
            self.lost = f"nothing was heard of the device on {stream.raw.description}: {self._why_unheard()}"
        elif watcher.silent_s and stream.data_count:
            self.lost = f"no data came in the last {watcher.silent_s:.0f} s of the watch ({watcher.trouble})"

    def traffic(self) -> Traffic:
        stream = self.watcher.stream
        if not stream.heard_own_idcode:
            raise DeviceLost(self.lost)
        samples = scopes.samples(stream.latest, stream.newest_data)
        return Traffic(stream.audit.ledger, self._profile.edition, self.evidence, self._unseen(), samples)

    def clause_of(self, check: Check) -> str:
        return clause_in(self._profile.edition, check)

    def describe(self) -> Device:
        watcher, stream = self.watcher, self.watcher.stream
        scope = {
            "Standard": f"IEEE C37.118, {self._profile.edition} edition; the passive checks only",
            "Link": stream.raw.description,
            "Watched": f"for {watcher.elapsed_s:.1f} s" + ("" if watcher.sends else ", sending nothing"),
        }
        return Device(
            name=self.name,
            target=self.target,
            emulated=self._profile.emulated,
            identity=identity_of(stream.latest),
            scope=scope | self._recording.scope(),
            conclusions=self._conclusions(),
            plots=stream.statistics.plots(),
        )

    def _start_recording(self, path: Path) -> None:
        try:
            path.write_bytes(b"")
        except OSError as error:
            raise UsageError(f"--record {path}: {error.strerror}") from None
        self._recording.start(path)

    def _why_unheard(self) -> str:
        watcher, stream = self.watcher, self.watcher.stream
        if stream.bytes_heard or not stream.raw.can_send:
            return likely_cause(watcher.session)
        if not stream.openings:
            return watcher.trouble or "the watch ended before the link opened"
        if not watcher.sends:
            return "most PMUs send nothing until they are asked, which --listen-only rules out"
        return likely_cause(watcher.session)

    def _unseen(self) -> dict[str, Concluded]:
        watcher, stream = self.watcher, self.watcher.stream
        ledger = stream.audit.ledger
        unseen: dict[str, Concluded] = {
            scope: Concluded("not-measured", f"no {scope} came during the watch") for scope in Scope
        }
        # Without these, a watch has shown nothing of the data.
        for scope in (Scope.CONFIGURED_DATA, Scope.STEP):
            no_config = stream.data_count and not ledger.examined[Scope.CONFIGURED_DATA]
            unseen[scope] = Concluded("not-measured", _NO_CONFIG if no_config else unseen[scope].summary, needed=True)
        unseen |= scopes.ruled_out(ledger, datagrams=stream.raw.lossy)
        if ledger.examined[Scope.STEP] and (watcher.reconnections or watcher.silences):
            breaks = f"{counted(watcher.reconnections, 'reconnection')} and {counted(watcher.silences, 'silence')}"
            unseen[rules.NO_GAPS.id] = Concluded("warn", f"the stream had {breaks}; the network may be the cause")
        if stream.other_streams:
            why = "frames of another IDCODE came to the same port, and were taken for another stream's"
            unseen[rules.IDCODE_OF_STREAM.id] = Concluded("not-measured", why)
        return unseen

    def _conclusions(self) -> dict[str, str]:
        watcher, stream = self.watcher, self.watcher.stream
        frames = f"{stream.data_count} data frames"
        if unread := stream.audit.ledger.set_aside[Scope.CONFIGURED_DATA]:
            frames += f", of which {unread} had no configuration, so that only their framing was checked"
        found = {
            "Frames": frames,
            "Reconnections": str(watcher.reconnections),
            "Silences": str(watcher.silences),
            "Changes of configuration": str(stream.config_changes),
            **stream.statistics.figures(),
            **scopes.flagged_blocks(stream.audit),
        }
        if stream.delays.count:
            found["Delay"] = f"{stream.delays}, by this host's clock, so for information only"
        if others := stream.other_streams:
            idcodes = ", ".join(str(idcode) for idcode, _ in others.most_common(_OTHER_STREAMS_NAMED))
            found["Other streams"] = f"{others.total()} frames were left out, from IDCODE {idcodes}"
        return found
