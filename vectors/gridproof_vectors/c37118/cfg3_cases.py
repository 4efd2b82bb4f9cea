"""Boundary cases of CFG-3, and of data that it scales."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from gridproof_reference.c37118 import AnalogChannel3, PhasorChannel3, Stat, encode_fragments
from gridproof_vectors.c37118.building import Maker, cfg3_of, data_of, float32, plain_pmu3
from gridproof_vectors.cases import Case


def cfg3(make: Maker) -> Iterator[Case]:
    if make.edition < 2011:
        return
    varied = {
        **{f"format-{word}": plain_pmu3(word) for word in range(16)},
        "name-empty": plain_pmu3(station=""),
        "name-of-255": plain_pmu3(station="N" * 255),
        "name-utf8": plain_pmu3(station="Zürich 変電所"),
        "global-id": plain_pmu3(g_pmu_id=bytes(range(0xF0, 0x100))),
        "position": plain_pmu3(latitude=45.5, longitude=-122.75, elevation=-12.5),
        "position-north-east": plain_pmu3(latitude=90.0, longitude=180.0, elevation=8848.0),
        "position-south": plain_pmu3(latitude=-90.0, longitude=0.0, elevation=0.0),
        "class-p": plain_pmu3(svc_class="P"),
        "window-and-delay": plain_pmu3(window_us=2**31 - 1, group_delay_us=16_667),
        "negative-delay": plain_pmu3(group_delay_us=-1),
        "50-hz": plain_pmu3(fnom=1, cfgcnt=0xFFFF),
        "no-channels": plain_pmu3(phasors=(), analogs=(), digitals=()),
        "user-byte": plain_pmu3(phasors=(PhasorChannel3("V", 1, user=0xA5),)),
        **{
            f"phasor-type-{unit | part:02x}": plain_pmu3(phasors=(PhasorChannel3("X", unit | part),))
            for unit, part in itertools.product((0, 8), (0, 1, 2, 4, 5, 6))
        },
        **{
            f"modification-bit-{bit}": plain_pmu3(phasors=(PhasorChannel3("V", 1, modifications=1 << bit),))
            for bit in (*range(1, 11), 15)
        },
    }
    for name, pmu in varied.items():
        yield make.valid(name, cfg3_of(pmu))
    several = cfg3_of(*(plain_pmu3(word, idcode=word + 1) for word in (0, 15, 5)), data_rate=-10)
    yield make.valid("three-pmus", several)
    for size in (64, 400):
        comment = "the text gives CONT_IDX but not where to cut; each fragment here ends in its own CHK"
        data = b"".join(encode_fragments(several, size))
        yield make.decoding(f"fragments-of-{size}", data, None, "acceptable", several, comment=comment)


def cfg3_scaling(make: Maker) -> Iterator[Case]:
    if make.edition < 2011:
        return
    scalings = {"unity": (1.0, 0.0), "gain": (9.25, 0.0), "lag": (1.0, 0.5), "lead-and-gain": (0.125, float32(-2.0944))}
    for data_format, (scaling, (gain, angle)) in itertools.product(range(4), scalings.items()):
        config = cfg3_of(plain_pmu3(data_format, phasors=(PhasorChannel3("VA", 4, gain, angle),)))
        frame, name = data_of(config, stat=0), f"format-{data_format}-{scaling}"
        if data_format & 2 and (gain, angle) != (1, 0):
            yield make.acceptable(name, frame, config, comment="readers differ on applying PHSCALE to floats")
        else:
            yield make.valid(name, frame, config)
    for name, (gain, offset) in {"gain": (0.25, 0.0), "offset": (1.0, -273.25), "both": (-2.0, 4.0)}.items():
        config = cfg3_of(plain_pmu3(analogs=(AnalogChannel3("T", gain, offset),)))
        yield make.valid(f"analog-{name}", data_of(config), config)
    modified = cfg3_of(plain_pmu3(phasors=(PhasorChannel3("VA", 4, 2.0, modifications=1 << 7),)))
    yield make.valid("calibrated", data_of(modified, stat=Stat.DATA_MODIFIED), modified)


GROUP_MAKERS = [cfg3, cfg3_scaling]
