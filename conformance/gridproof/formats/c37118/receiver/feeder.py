"""The PMU that we play: it answers a receiver's commands, and makes frames that can be told apart."""

from __future__ import annotations

import cmath
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridproof.core.evidence import Evidence
from gridproof.links.base import Link
from gridproof_reference.c37118 import (
    Command,
    Config1Frame,
    Config2Frame,
    DataFrame,
    Frame,
    Framer,
    HeaderFrame,
    PhasorChannel,
    PmuConfig,
    PmuMeasurements,
    encode,
)
from gridproof_reference.c37118.client_audit import ClientAudit
from gridproof_reference.c37118.fields import Edition, frame_name
from gridproof_reference.c37118.scaling import quantise
from gridproof_vectors.c37118.building import plain_pmu

# Each frame's magnitude differs from its neighbours' by far more than any format rounds it.
_LOWEST_V, _STEP_V, _STEPS = 50_000, 400, 500
TOLERANCE_V = _STEP_V / 4
_APART_S = 0.01
_PHUNIT = 1_000_000


class Stamp(NamedTuple):
    soc: int
    number: int
    """Of the frame within its second."""
    time_quality: int = 0


class Sent(NamedTuple):
    idcode: int
    stamp: Stamp
    phasor: complex
    frequency_hz: float
    frame: DataFrame
    data: bytes


class Feeder:
    def __init__(
        self, link: Link, idcode: int, edition: Edition, nominal_hz: int, rate: int, evidence: Callable[[], Evidence]
    ) -> None:
        self.link, self.idcode = link, idcode
        pmu = plain_pmu(0, (1, 1, 1), idcode=idcode, station=f"GRIDPROOF {idcode}", fnom=int(nominal_hz == 50))
        self.config = Config2Frame(
            idcode=idcode, data_rate=rate, pmus=(replace(pmu, phasors=(PhasorChannel("VA", 0, _PHUNIT),)),)
        )
        self.audit = ClientAudit(edition, idcode)
        self.first_commands: dict[int, bytes] = {}
        """The first frame of each standard command that has come, in their order."""
        self.last_command = b""
        self.wants_data = False
        self.configs_sent = 0
        self.soc = 0
        self.before_reply = b""
        """Sent between each request for a configuration and its reply."""
        self._evidence = evidence
        self._framer = Framer(mid_stream=link.joins_mid_stream)
        self._client = 0

    @property
    def pmu(self) -> PmuConfig:
        return self.config.pmus[0]

    @property
    def clients(self) -> int:
        return self.link.clients

    def change(self, data_format: int | None = None, factor: int = _PHUNIT) -> None:
        pmu = self.pmu
        changed = replace(
            pmu,
            format=pmu.format if data_format is None else data_format,
            phasors=(replace(pmu.phasors[0], factor=factor),),
            cfgcnt=(pmu.cfgcnt + 1) & 0xFFFF,
        )
        self.config = replace(self.config, pmus=(changed,))

    def frame(self, stamp: Stamp, stat: int = 0, *, absent: bool = False) -> Sent:
        rate = self.config.data_rate
        size = _LOWEST_V + _STEP_V * ((stamp.soc * rate + stamp.number) % _STEPS)
        phasor, hz = cmath.rect(size, self.idcode % 3 - 1.5), self.pmu.nominal_hz + 0.125
        values = PmuMeasurements(
            config=self.pmu,
            stat=np.array([stat], np.uint16),
            phasors=np.array([[complex(np.nan, np.nan) if absent else phasor]]),
            frequency_hz=np.array([hz]),
            rocof_hz_s=np.zeros(1),
            analogs=np.full((1, 1), 7.0),
            digitals=np.ones((1, 1), np.uint16),
        )
        fraction = round(stamp.number * self.config.time_base / rate)
        blocks = tuple(quantise(values))
        frame = DataFrame(
            idcode=self.idcode, soc=stamp.soc, fraction=fraction, time_quality=stamp.time_quality, blocks=blocks
        )
        return Sent(self.idcode, stamp, phasor, hz, frame, encode(frame, self.config))

    def pump(self, timeout_s: float = 0) -> None:
        chunks = self.link.read(timeout_s)
        if self._client != self.clients:
            self._client, self._framer, self.wants_data, self.audit.config = self.clients, Framer(), False, None
        for chunk in chunks:
            for piece in self._framer.feed(chunk.data):
                command = self.audit.add(piece)
                self._evidence().log("received", f"command {command.cmd}" if command else "no command", piece.data)
                # Another IDCODE is obeyed too, so that one fault does not hide the rest.
                if command:
                    self.last_command = piece.data
                    self._obey(command.cmd)

    def _obey(self, cmd: int) -> None:
        if cmd not in self.first_commands and cmd < 16:
            self.first_commands[cmd] = self.last_command
        if cmd in (Command.DATA_ON, Command.DATA_OFF):
            self.wants_data = cmd == Command.DATA_ON
        elif cmd == Command.SEND_HEADER:
            self._reply(HeaderFrame(idcode=self.idcode, text="Gridproof, playing a PMU"))
        elif cmd in (Command.SEND_CFG1, Command.SEND_CFG2):
            if self.before_reply:
                self.link.write(self.before_reply)
                time.sleep(_APART_S)
            cfg1 = Config1Frame(idcode=self.idcode, data_rate=self.config.data_rate, pmus=self.config.pmus)
            self._reply(cfg1 if cmd == Command.SEND_CFG1 else self.config)
            self.configs_sent += cmd == Command.SEND_CFG2
            self.audit.config = self.config

    def _reply(self, frame: Frame) -> None:
        data = encode(replace(frame, soc=self.soc))
        self._evidence().log("sent", f"{frame_name(frame.frame_type)} frame", data)
        self.link.write(data)
