"""Faults in configuration frames, and in how a change of configuration is shown."""

from __future__ import annotations

import itertools
from dataclasses import replace

from gridproof.formats.c37118.emulator.pmu.device import EmulatedPmu, Parts
from gridproof.formats.c37118.emulator.pmu.faults.wrappers import (
    editing,
    editing_stat,
    fault,
    sending,
    setting,
    setting_channels,
    setting_pmu,
    unmoved_by,
    with_pmu,
)
from gridproof.targets.actuators import Request
from gridproof_reference.c37118 import Config1Frame, Config2Frame, Config3Frame, Stat
from gridproof_reference.c37118.encoder import seal


def _renames_itself(parts: Parts) -> Parts:
    names = (f"STATION {number % 100}" for number in itertools.count())
    return editing(Config2Frame, lambda config: with_pmu(config, station=next(names)))(parts)


def _flags_after_the_change(parts: Parts) -> Parts:
    def act(pmu: EmulatedPmu, request: Request) -> Request:
        if request["action"] != "change_configuration":
            return parts.act(pmu, request)
        pmu.change(replace(pmu.settings, analog_count=3 - pmu.settings.analog_count), announce=False)
        pmu.status.change_flagged = (pmu.now - 1, pmu.now + 59)
        return {}

    return replace(parts, act=act)


def _fragments_from_two(config: Config3Frame, encoded: list[bytes]) -> list[bytes]:
    return [seal(encoded[0][:14] + b"\x00\x02" + encoded[0][16:]), *encoded[1:]]


def _fragments_share_a_chk(config: Config3Frame, encoded: list[bytes]) -> list[bytes]:
    unchecked = [data[:2] + (len(data) - 2).to_bytes(2) + data[4:-2] for data in encoded[:-1]]
    return [*unchecked, encoded[-1][:-2] + bytes([encoded[-1][-2] ^ 1, encoded[-1][-1]])]


# fmt: off
FAULTS = [
    fault("padded-config", "config.size", "pads CFG-1 with two bytes",
          sending(Config1Frame, lambda _, encoded: [seal(data + bytes(2)) for data in encoded])),
    fault("time-base-0", "config.time-base", "gives TIME_BASE 0", setting(Config2Frame, time_base=0)),
    fault("time-base-flags", "config.time-base-flags", "sets a flag in TIME_BASE",
          editing(Config2Frame, lambda config: replace(config, time_base=config.time_base | 1 << 31)), "warn"),
    fault("empty-cfg1", "config.num-pmu", "lists no PMU in CFG-1", setting(Config1Frame, pmus=()), "warn"),
    fault("source-idcode-65535", "config.source-idcode-range", "gives its PMU block IDCODE 65535",
          setting_pmu(Config2Frame, idcode=0xFFFF)),
    fault("other-source-idcode", "config.source-idcodes", "gives its PMU block another IDCODE than the frame",
          editing(Config2Frame, lambda config: with_pmu(config, idcode=config.idcode % 0xFFFE + 1)), "warn"),
    fault("latin-1-station", "config.names-ascii", "has an umlaut in its station name",
          setting_pmu(Config2Frame, station="Z\xfcrich")),
    fault("format-high-bits", "config.format-unused-bits", "sets bit 8 of FORMAT",
          editing(Config1Frame, lambda config: with_pmu(config, format=config.pmus[0].format | 0x100)), "warn"),
    fault("phunit-type-2", "config.phunit-type", "gives phasors the type 2",
          setting_channels(Config1Frame, "phasors", kind=2)),
    fault("phunit-factor-0", "config.phunit-factor", "scales integer phasors by zero",
          setting_channels(Config2Frame, "phasors", factor=0), "warn", format=0),
    fault("anunit-type-5", "config.anunit-type", "gives analogs the reserved type 5",
          setting_channels(Config2Frame, "analogs", kind=5)),
    fault("fnom-in-hertz", "config.fnom-reserved-bits", "puts 60 in FNOM", setting_pmu(Config2Frame, fnom=60), "warn"),
    fault("fnom-inverted", "config.matches-claim", "sets FNOM's bit for 60 Hz",
          setting_pmu(Config2Frame, fnom=1), nominal=60),
    fault("data-rate-0", "config.data-rate", "gives DATA_RATE 0", setting(Config2Frame, data_rate=0)),
    fault("uncounted-changes", "config.cfgcnt-tracks-content", "changes its station name and not CFGCNT",
          _renames_itself),
    fault("cfg1-lacks-channels", "config.cfg2-within-cfg1", "leaves the phasors out of CFG-1",
          setting_pmu(Config1Frame, phasors=())),
    fault("cfg1-own-count", "config.cfgcnt-shared", "keeps a separate CFGCNT for CFG-1",
          setting_pmu(Config1Frame, cfgcnt=999)),
    fault("change-not-flagged", "config.change-flagged", "never sets STAT bit 10",
          editing_stat(lambda stat, _: stat & ~Stat.CONFIG_CHANGE)),
    fault("change-flagged-as-in-2005", "config.change-flagged", "sets STAT bit 10 after a change while claiming 2011",
          _flags_after_the_change),
    fault("cfgcnt-stuck", "config.change-counted", "leaves CFGCNT at 0", setting_pmu(Config2Frame, cfgcnt=0)),
    fault("no-rate-12", "time.required-rates", "cannot be set to 12 frames/s",
          unmoved_by(lambda request: request.get("rate") == 12)),
    fault("cfg3-other-rate", "cfg3.matches-cfg2", "gives DATA_RATE 1 in CFG-3", setting(Config3Frame, data_rate=1)),
    fault("fragments-from-2", "cfg3.fragments", "numbers CFG-3's first fragment 2",
          sending(Config3Frame, _fragments_from_two)),
    fault("fragments-share-a-chk", "cfg3.fragments", "ends only CFG-3's last fragment in a CHK",
          sending(Config3Frame, _fragments_share_a_chk), "warn"),
    fault("cfg3-latin-1", "cfg3.names-utf8", "writes its CFG-3 station name in Latin-1",
          setting_pmu(Config3Frame, station="Z\udcfcrich")),
    fault("cfg3-component-3", "cfg3.phasor-type", "gives phasors the reserved component 3",
          setting_channels(Config3Frame, "phasors", kind=3)),
    fault("cfg3-scale-0", "cfg3.scales-usable", "scales phasors by zero in CFG-3",
          setting_channels(Config3Frame, "phasors", scale=0.0), "warn"),
    fault("cfg3-swapped-position", "cfg3.location", "swaps latitude and longitude",
          setting_pmu(Config3Frame, latitude=-122.7, longitude=45.5)),
    fault("cfg3-class-lower-case", "cfg3.service-class", "gives SVC_CLASS m", setting_pmu(Config3Frame, svc_class="m")),
]
# fmt: on
