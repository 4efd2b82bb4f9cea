"""No check passes when its stimulus never arrives, when the device has gone deaf, or when there is nothing to examine.

A message that is to be ignored cannot be seen to arrive. Its check must show that the same message without the flaw is
obeyed, so its devices lose the good messages too: before the flawed one, or from then on.
"""

import json
import os
import sys

import pytest

from gridproof.checks import packaged_checks
from support import withholding
from support.cli import gridproof
from support.mock_server import tcp_server
from support.project import ROOT
from support.withholding import Withholding, adapters, outstations, pmus, receivers

CHECK_IDS = [check.id for check in packaged_checks()]
TIMEOUT_S = 0.4

TIME_CODES = [
    Withholding(f"{code}_{name}", f"{code}{kind}+tcp://127.0.0.1:PORT", checks)
    for code in ("wwvb", "irigb")
    for name, kind, checks in (
        ("sends_no_frame", "", f"{code}.* -*.library.* -*.receiver.*"),
        ("repeats_one_time", "-receiver", f"{code}.receiver.*"),
    )
]
TIME_CODES += [
    Withholding(
        "one_wwvb_frame",
        "emulator://wwvb",
        "wwvb.time.continuity wwvb.am.dut1-steady wwvb.dst.sequence wwvb.leap.second wwvb.leap.dut1 "
        "wwvb.signal.* *.six-minute-symbol",
        keys={"frames": 1},
    ),
    Withholding(
        "one_irigb_frame",
        "emulator://irigb",
        "irigb.time.continuity irigb.dst.* irigb.leap.* irigb.signal.*",
        keys={"frames": 1},
    ),
]
LIVE = {
    "pmu": pmus.WITHHOLDINGS,
    "receiver": receivers.WITHHOLDINGS,
    "outstation": outstations.WITHHOLDINGS,
    "adapter": adapters.WITHHOLDINGS,
    "time-code": TIME_CODES,
}


def record_of(counts, channel):
    """One sample of one channel, with no header or information file."""
    stamp = "01/01/2020,00:00:00.000000"
    lines = ["S,D,2013", counts, channel, "60", "1", "1000,1", stamp, stamp, "ASCII", "1", "0,0", "0,0", ""]
    return {"r.cfg": "\r\n".join(lines).encode(), "r.dat": b"1,0,1\r\n\x1a"}


ANALOG_ONLY = record_of("1,1A,0D", "1,VA,A,,V,1,0,0,-9,9,1,1,P")
STATUS_ONLY = record_of("1,0A,1D", "1,TRIP,,,0")
ABSENT_PARTS = "comtrade.binary.* comtrade.cff.* comtrade.hdr.* comtrade.inf.* comtrade.phasor.*"
FILES = [
    (Withholding("empty_record", "r.cfg", "comtrade.* -*.library.* -comtrade.file.*"), {"r.cfg": b"", "r.dat": b""}),
    (Withholding("no_sample", "r.cfg", "comtrade.dat.*"), ANALOG_ONLY | {"r.dat": b""}),
    (
        Withholding("no_analog", "r.cfg", f"comtrade.analog.* *.analog-value *.value-in-range {ABSENT_PARTS}"),
        STATUS_ONLY,
    ),
    (Withholding("no_status", "r.cfg", "comtrade.status.* *.status-value"), ANALOG_ONLY),
    (
        Withholding("damaged_archive", ".", "files.all-read"),
        ANALOG_ONLY | {"more.zip": b"PK\x03\x04"},
    ),
    (Withholding("no_data_file", "r.cfg", "comtrade.file.dat-present"), {"r.cfg": ANALOG_ONLY["r.cfg"]}),
    (Withholding("no_configuration", "r.dat", "comtrade.file.cfg-present"), {"r.dat": ANALOG_ONLY["r.dat"]}),
]
EMPTY_PCAP = bytes.fromhex("d4c3b2a1 0200 0400 00000000 00000000 ffff0000 01000000")

NO_STIMULUS = {
    "c37118.accuracy.source-uncertainty": "examines what the profile declares of the source, and not the device",
    "comtrade.file.extension": "examines the names of the files, and a record has at least one",
    "comtrade.file.same-name": "examines the names of the files, and a record has at least one",
}


def checks_of(each):
    return [check_id for check_id in CHECK_IDS if each.applies_to(check_id)]


def devices_of(withholdings):
    """By the name of each device, what is withheld from it and the checks that it meets."""
    devices = {}
    for each in withholdings:
        for check_ids in [[one] for one in checks_of(each)] if each.alone else [checks_of(each)]:
            devices[f"{each.name}-{len(devices)}"] = each, check_ids
    return devices


def wrong_results(run, check_ids, device=None):
    results = [run.result(check_id, device) for check_id in check_ids]
    return [
        f"{r['device']} {r['id']}: {r['verdict']}: {r['summary']}" for r in results if r["verdict"] in ("pass", "error")
    ]


def babble(client):
    """Sends no frame, and answers whatever comes with the same time. It hangs up on a client that only listens."""
    client.settimeout(5 * TIMEOUT_S)
    client.sendall(b"ready\n")
    while client.recv(1 << 16):
        client.sendall(b"2001-01-01T00:00:00Z\n" * 10)


def test_every_check_has_its_stimulus_withheld_or_has_none():
    withholdings = [*(each for kind in LIVE.values() for each in kind), *(each for each, _ in FILES)]
    withheld = {check_id for each in withholdings for check_id in checks_of(each)}
    assert set(CHECK_IDS) - withheld == set(NO_STIMULUS)
    patterns = {pattern.removeprefix("-") for each in withholdings for pattern in each.checks.split()}
    assert [pattern for pattern in patterns if not checks_of(Withholding("", "", pattern))] == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", LIVE)
def test_no_check_passes_without_its_stimulus(kind, tmp_path):
    devices = devices_of(LIVE[kind])
    selection = " or ".join(
        f"([{name}] and ({' or '.join([*ids, *each.after.split()])}))" for name, (each, ids) in devices.items()
    )
    with tcp_server(babble) as port:
        for name, (each, _) in devices.items():
            keys = {"name": name, "url": each.url.replace("PORT", str(port)), "timeout_s": TIMEOUT_S, **each.keys}
            lines = [f"{key} = {json.dumps(value)}\n" for key, value in keys.items()]
            (tmp_path / f"{name}.toml").write_text("".join(lines), encoding="utf-8")
        run = gridproof(
            "run", *(tmp_path / f"{name}.toml" for name in devices), "-k", selection,
            out=tmp_path / "out",
            program=[sys.executable, "-m", withholding.__name__],
            env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        )  # fmt: skip
    assert run.status != 2, run.stderr
    wrong = [line for name, (_, ids) in devices.items() for line in wrong_results(run, ids, name)]
    assert not wrong, "\n".join(wrong)


@pytest.mark.slow
@pytest.mark.parametrize(("each", "files"), FILES, ids=[each.name for each, _ in FILES])
def test_no_rule_passes_on_a_file_with_nothing_in_it(each, files, tmp_path):
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    run = gridproof("check", tmp_path / each.url, out=tmp_path / "out")
    wrong = wrong_results(run, checks_of(each))
    assert not wrong, "\n".join(wrong)


@pytest.mark.slow
def test_nothing_passes_on_a_capture_with_no_packet(tmp_path):
    (tmp_path / "empty.pcap").write_bytes(EMPTY_PCAP)
    run = gridproof("check", tmp_path / "empty.pcap", out=tmp_path / "out")
    assert {result["verdict"] for result in run.report["results"]} == {"not-measured"}
