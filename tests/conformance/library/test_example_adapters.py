"""Libraries that we did not write. Each failure is confirmed here by calling the library, with no adapter."""

import binascii
import collections.abc
import shutil
import struct
import sys
from pathlib import Path

import pytest

from support.cli import gridproof

EXAMPLES = Path(__file__).parents[3] / "examples"


def topics(run, *verdicts):
    return {each.removeprefix("c37118.library.") for each in run.ids(*verdicts)}


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
def test_the_javascript_adapter_conforms(tmp_path):
    run = gridproof("run", "exec:node node_adapter.js", "--edition", 2011, out=tmp_path, cwd=EXAMPLES)
    assert (run.status, run.problems()) == (0, [])
    assert {"commands", "encode-commands", "bad-crc", "streams", "resynchronisation"} <= topics(run, "pass")
    assert "formats" in topics(run, "not-applicable")


def test_synchrophasor_has_its_known_failures_and_no_others(tmp_path):
    target = f'exec:"{sys.executable}" synchrophasor_adapter.py'
    run = gridproof("run", target, "--edition", 2011, out=tmp_path, cwd=EXAMPLES)
    assert topics(run, "fail", "error", "warn") == {
        *("common-words", "headers", "configuration", "formats", "extremes", "stat", "absent-data"),
        *("bad-framing", "bad-counts", "encode-data"),
    }
    assert {"printed", "time-quality", "commands", "bad-crc", "encode-configuration"} <= topics(run, "pass")


@pytest.fixture
def peer(monkeypatch):
    monkeypatch.setattr(collections, "Sequence", collections.abc.Sequence, raising=False)
    return pytest.importorskip("synchrophasor.frame")


def frame(kind, body, *, lead=0xAA, size=None, soc=1, fracsec=1):
    head = struct.pack(">BBHHII", lead, kind << 4 | 1, size or len(body) + 16, 7, soc, fracsec) + body
    return head + struct.pack(">H", binascii.crc_hqx(head, 0xFFFF))


def cfg2(data_format=0, anunit=1, normal=0):
    """Table 9, with one phasor of 10 V a count, one analog and one digital word."""
    pmu = struct.pack(">16s5H288sIIHH", b"S", 7, data_format, 1, 1, 1, b" " * 288, 10**6, anunit, normal, 0xFFFF)
    return frame(3, struct.pack(">IH", 0xFFFFFF, 1) + pmu + struct.pack(">HHh", 0, 0, 30))


def data(stat=0, phasor=(1, 0), tail=b""):
    return frame(0, struct.pack(">HhhhhhH", stat, *phasor, 0, 0, 0, 0) + tail)


def test_it_misreads_plain_bytes(peer):
    read = peer.CommonFrame.convert2frame
    assert read(frame(1, b"A", soc=0)).get_soc() != 0, "Table 4: SOC is a 32-bit unsigned count"
    assert read(frame(1, b"A", fracsec=1 << 23)).get_frasec()[0] == 0, "Table 4: the fraction has 24 bits"
    assert read(frame(1, b"A")).get_header() == "b'A'", "6.5: the text is A"
    angle = read(data(phasor=(1, 10_000)), read(cfg2(1))).get_phasors()[0][1]
    assert angle == pytest.approx(100_000), "2011 Table 6: this is 1 rad, and PHUNIT does not scale it"
    assert read(data(0x4000), read(cfg2())).get_stat()[0] == "ok", "Table 8: bit 14 is a PMU error"


def test_it_refuses_legal_frames(peer):
    read = peer.CommonFrame.convert2frame
    for legal, config in [
        (cfg2(normal=1), None),  # Table 10: any normal state
        (cfg2(anunit=65 << 24), None),  # Table 10: types 65 to 255 are the user's
        (cfg2(anunit=255 << 24), None),
        (frame(0, struct.pack(">HhhffhH", 0, 1, 0, 60, 0, 0, 0)), read(cfg2(8))),  # 2011 Table 6: actual frequency
        (data(0x2010), read(cfg2())),  # 2011 Table 6: unlocked for 10 s
        (data(0x0808), read(cfg2())),  # 2011 Table 6: a user's trigger reason
        (data(0x8000, (-0x8000, -0x8000)), read(cfg2())),  # C37.118.2-2011 6.3.1: absent data
    ]:
        with pytest.raises(peer.FrameError):
            read(legal, config)
    with pytest.raises(ValueError, match="FREQ"):
        peer.DataFrame(7, 0, [(1, 0)], 60.0, 0.0, [0], [0], read(cfg2(8)))


def test_it_takes_malformed_frames(peer):
    read = peer.CommonFrame.convert2frame
    assert read(frame(1, b"A", lead=0xAB)).get_frame_type() == "header", "Table 4: SYNC starts with AA"
    assert read(frame(1, b"A", size=99)).get_frame_type() == "header", "Table 4: FRAMESIZE counts the frame"
    assert read(data(tail=b"\0\0"), read(cfg2())).get_frame_type() == "data", "Table 7: two bytes too many"
    assert read(frame(3, cfg2()[14:-2] + b"\0\1")).get_data_rate() == 1, "Table 9: two bytes too many"
    with pytest.raises(KeyError):
        read(frame(6, b""))
