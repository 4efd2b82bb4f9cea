import hashlib
import json

import comtrade
import numpy as np
import pytest

from gridproof.accuracy.sampled_values.keys import SvKeys
from gridproof.accuracy.sampled_values.primaries import Primaries
from gridproof.accuracy.sampled_values.stream import SvStream
from gridproof.formats.c37118.emulator.pmu.sv_input import SvTerminals
from gridproof.playback.manifest import PlannedRecord, Slot
from gridproof.playback.sv_files import write_pcap
from gridproof_reference.phasor.signals import Signal, Tone
from support import tshark
from support.cli import gridproof

SOC = 1_900_000_000
CLAIM = ["--class", "P", "--nominal", 50, "--rate", 50, "--plan", "short"]
FIELDS = (
    *("frame.time_epoch", "vlan.id", "vlan.priority", "sv.reserve1.s_bit", "sv.svID", "sv.smpSynch", "_ws.expert"),
    *("sv.smpCnt", "sv.meas_value", "sv.meas_quality"),
)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "nominal_hz", "sample_hz", "asdus", "header"),
    [
        ({}, 50, 4000, 1, ["0", "4", "1"]),
        ({"rate": "le-256", "tagged": False}, 60, 15_360, 8, ["", "", "1"]),
        ({"rate": "4800/2", "simulated": False}, 50, 4800, 2, ["0", "4", "0"]),
        ({"rate": "14400/6", "vlan": 7, "priority": 6}, 60, 14_400, 6, ["7", "6", "1"]),
    ],
)
def test_tshark_reads_the_values_that_were_meant(tmp_path, keys, nominal_hz, sample_hz, asdus, header):
    signal = Signal(nominal_hz, 51.3, tones=(Tone(150, 0.1, 3),), current_gain=2)
    slot = Slot(signal=signal, epoch_soc=SOC, applied_s=(0, 2), judged_s=(0, 2))
    record = PlannedRecord(check="", pcap="a", sha256={}, start_soc=SOC, seconds=2, mark_soc=0, slots=[slot])
    write_pcap(tmp_path / "a.pcap", record, SvStream(SvKeys(**keys), Primaries(1e5, 500), nominal_hz), nominal_hz)
    shown = tshark.run(tmp_path / "a.pcap", "-osv.decode_data_as_phsmeas:TRUE", "-Tfields", *(f"-e{f}" for f in FIELDS))
    times, *fixed, counts, values, qualities = zip(*(line.split("\t") for line in shown.splitlines()), strict=True)
    assert [set(",".join(each).split(",")) for each in fixed] == [{each} for each in (*header, "GPRFMU0101", "2", "")]
    assert ",".join(counts).split(",") == 2 * list(map(str, range(sample_hz)))
    t = np.arange(2 * sample_hz) / sample_hz
    assert np.array(times, float) - SOC == pytest.approx(t[asdus - 1 :: asdus], abs=1e-6)
    waves = [np.cos(2 * np.pi * (51.3 * t - k / 3)) + 0.1 * np.cos(2 * np.pi * 150 * t) for k in range(3)]
    peaks = 2**0.5 * 1000 / 1e-3, 2**0.5 * 1e5 / 1e-2
    meant = np.array([peak * wave for peak in peaks for wave in (*waves, sum(waves))])
    errors = np.abs(np.array(",".join(values).split(","), int).reshape(-1, 8).T - meant).max(axis=1)
    assert (errors <= 2 * [0.501, 0.501, 0.501, 1.501]).all()
    assert {tuple(int(word, 16) for word in each.split(",")) for each in qualities} == {2 * asdus * (0, 0, 0, 0x2000)}


def test_the_emulator_reads_a_frame_that_is_late_as_zero():
    stream, terminals = SvStream(SvKeys(), Primaries(1e5, 500), 50), SvTerminals(1e5, 500, wait_s=0.003)
    rows, seconds = stream.new_rows(0, 4000), np.arange(4000) / 4000
    stream.fill(rows, Signal(50, 50).sample(seconds), 1)
    terminals.receive(rows, SOC + seconds + np.where(seconds < 0.5, 0.0029, 0.0031), 50)
    between = 0.1 + np.arange(128) / 6400
    assert terminals.sample(SOC, between, False) == pytest.approx(Signal(50, 50).sample(between), abs=1e-4)
    assert not terminals.sample(SOC, between + 0.5, False).any()


@pytest.mark.slow
def test_the_whole_loop(tmp_path):
    plan, log = tmp_path / "plan", tmp_path / "played.bin"
    made = gridproof("generate", "plan", "emulator://pmu", *CLAIM, "--form", "sv", out=plan)
    assert "rated 134000 V and 500 A" in made.stdout
    manifest = json.loads((plan / "manifest.json").read_bytes())
    first = manifest["records"][0]
    assert first["sha256"] == {first["pcap"]: hashlib.sha256((plan / first["pcap"]).read_bytes()).hexdigest()}

    assert gridproof("generate", "capture", plan, log).status == 0
    run = gridproof("check", log, "--manifest", plan, out=tmp_path / "good")
    conclusions = run.report["devices"][-1]["conclusions"]
    assert (run.status, run.ids("warn", "fail")) == (0, set())
    assert conclusions["Class reached"].startswith("not awarded: the short plan of class P is met")
    assert "harmonics 40 to 50 of 50 Hz" in conclusions["Sampling"]
    assert "38 signals" in run.result("c37118.class.harmonics")["summary"]
    assert "not those of Annex E" in conclusions["Limits with Sampled Values"]

    (plan / "first.json").write_text(json.dumps(manifest | {"records": [first]}))
    gridproof("generate", "capture", plan / "first.json", log, "--device", "emulator://pmu?fault=gain-2-percent-high")
    faulty = gridproof("check", log, "--manifest", plan, "-k", "class.frequency", out=tmp_path / "bad")
    assert faulty.result("c37118.class.frequency")["verdict"] == "fail"
    for path in plan.glob("*.pcap"):
        path.unlink()
    assert "01-class-frequency.pcap: No such file" in gridproof("generate", "capture", plan, log).stderr


@pytest.mark.parametrize(
    ("flags", "cause"), [(["--amperes", 1], "1 A is too small"), (["--sample-rate", 4800], "is for COMTRADE")]
)
def test_a_plan_that_will_not_do_is_not_written(tmp_path, flags, cause):
    made = gridproof("generate", "plan", *CLAIM, "--form", "sv", *flags, out=tmp_path / "plan")
    assert (made.status, cause in made.stderr, (tmp_path / "plan").exists()) == (2, True, False)


@pytest.mark.slow
@pytest.mark.parametrize(("sample_hz", "highest"), [(12_800, 50), (3000, 29)])
def test_comtrade_at_the_sample_rate_chosen(tmp_path, sample_hz, highest):
    made = gridproof("generate", "plan", *CLAIM, "--sample-rate", sample_hz, "--lead-in", 5, out=tmp_path)
    assert ("cannot carry harmonics 30 to 50" in made.stdout) == (highest < 50)
    records = {each["check"]: each for each in json.loads((tmp_path / "manifest.json").read_bytes())["records"]}
    assert records["c37118.class.harmonics"]["slots"][-1]["signal"]["tones"][0]["order"] == highest
    ramp = records["c37118.class.ramp"]
    peer = comtrade.load(str(tmp_path / ramp["cfg"]))
    assert (peer.cfg.sample_rates, peer.total_samples) == ([[sample_hz, n := sample_hz * ramp["seconds"]]], n)
    meant = 66.4 * 2**0.5 * np.cos(2 * np.pi * 50 * np.arange(sample_hz) / sample_hz)
    assert np.array(peer.analog[0][:sample_hz]) == pytest.approx(meant, abs=0.003)


def test_a_file_of_the_plan_that_is_no_pcap_is_named(tmp_path):
    record = {"check": "c37118.class.ramp", "pcap": "a.pcap", "sha256": {}, "slots": []}
    record |= {"start_soc": 10**9, "seconds": 10, "mark_soc": 10**9 + 7}
    claims = {"class": "P", "nominal_hz": [50], "rates": [50]}
    manifest = {"plan_version": 2, "gridproof_version": "0.2.0", "claims": claims, "volts": 1e5, "amperes": 1e3}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"records": [record]}))
    (tmp_path / "a.pcap").touch()
    run = gridproof("generate", "capture", tmp_path, tmp_path / "played.bin")
    assert (run.status, "a.pcap is not a pcap" in run.stderr) == (2, True)
