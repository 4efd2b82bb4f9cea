"""The element rules on captures of 104."""

import random

import pytest

from gridproof.formats.iec60870.capture.demux import Iec104
from gridproof.registry import REGISTRY
from gridproof.targets.files import file_benches
from gridproof_reference.c37118 import encode
from support.captures import CONFIG, data_frames, save, started
from support.cli import gridproof
from support.iec104 import START_ACT, START_CON, i_frame, packets_of, real_exchange

EVENT = "1e 01 0300 0100 070000 01 6eb21e11840718"
OUTSTATION, CONTROLLING = "outstation 127.0.0.2:2404", "controlling station 127.0.0.3"


def events(*asdus):
    """Packets 5 and on."""
    return [(False, START_ACT), (True, START_CON), *((True, i_frame(n, 0, each)) for n, each in enumerate(asdus))]


def found(path, **options):
    """Each station's broken rules, with the place of the first breach."""
    ledgers = {
        each.name.partition(": ")[2]: each.station_traffic().ledger for each in file_benches(REGISTRY, [path], options)
    }
    return {
        name: {rule.removeprefix("iec60870."): tally.examples[0].place for (rule, _), tally in ledger._tallies.items()}
        for name, ledger in ledgers.items()
    }


def test_the_command_judges_both_stations_and_other_protocols_beside_them(tmp_path):
    real = save(tmp_path / "real.pcap", packets_of(real_exchange()) + started().pmu(*data_frames(20)).packets)
    bad = save(tmp_path / "bad.pcap", packets_of(events(EVENT, EVENT.replace("840718", "1e0218"))))
    run = gridproof("check", real, bad, out=tmp_path)
    wrong = {(r["device"], r["id"]): r for r in run.report["results"] if r["verdict"] in ("fail", "warn", "error")}
    result = wrong.pop((f"bad.pcap: {OUTSTATION}", "iec60870.time.date-exists"))
    # The real outstation answers each of two interrogations with the seven types 30 to 36.
    tagged = wrong.pop((f"real.pcap: {OUTSTATION}", "iec60870.asdu.time-tag-in-interrogation"))
    assert "14 times in 28" in tagged["summary"]
    assert wrong == {}
    assert result["summary"].startswith("packet 6: type 30, address 7: CP56Time2a: there is no 2024-02-30")
    assert result["exchanges"][0]["hex"] == "1e0103000100070000016eb21e111e0218"
    assert (run.status, len(run.report["devices"]), run.report["incomplete_because"]) == (1, 6, [])
    frames = [
        run.result("iec60870.link.framing", f"real.pcap: {name}")["summary"] for name in (OUTSTATION, CONTROLLING)
    ]
    assert sum(int(each.split()[3]) for each in frames) == 115
    assert run.result("iec60870.time.weekday", f"real.pcap: {OUTSTATION}")["verdict"] == "pass"


def test_a_capture_with_no_element_is_incomplete(tmp_path):
    asked = [*events(), (False, i_frame(0, 0, "64 01 0600 0100 000000 14"))]
    run = gridproof("check", save(tmp_path / "idle.pcap", packets_of(asked)), out=tmp_path)
    assert (run.status, run.ids("fail", "warn", "error")) == (3, set())


@pytest.mark.parametrize("command", ["2d 01 {}00 0100 050000 01", "3b 01 {}00 0100 050000 02 6eb21e11840718"])
def test_commands_without_a_point_leave_a_capture_or_a_log_incomplete(command, tmp_path):
    segments = [*events(), (False, i_frame(0, 0, command.format("06"))), (True, i_frame(0, 1, command.format("07")))]
    (tmp_path / "a.log").write_bytes(b"".join(payload for _, payload in segments))
    for path in (save(tmp_path / "a.pcap", packets_of(segments)), tmp_path / "a.log"):
        run = gridproof("check", path, out=tmp_path)
        assert (run.status, run.ids("fail", "warn", "error")) == (3, set())


def test_a_bad_command_is_its_senders_and_not_the_mirrors(tmp_path):
    command, short = "2e 01 {}00 0100 050000 03", "2d 01 {}00 0100 05"
    segments = events(command.format("07"), short.format("6c"))
    segments += [(False, i_frame(0, 0, command.format("06"))), (False, i_frame(1, 0, short.format("06")))]
    assert found(save(tmp_path / "a.pcap", packets_of(segments))) == {
        OUTSTATION: {},
        CONTROLLING: {"element.range": 7, "asdu.size": 8},
    }


@pytest.mark.parametrize("size", [1, 7, 23, 100])
def test_lost_packets_and_a_late_start_are_not_held_against_a_station(size, tmp_path):
    stream = b"".join(i_frame(n, 0, EVENT if n != 28 else EVENT.replace("1e11", "3c11")) for n in range(30))
    packets = packets_of([(True, stream[at : at + size]) for at in range(0, len(stream), size)])[3:]
    del packets[len(packets) // 2]
    packet_of_last_octet = (29 * 23 - 1) // size - 1
    assert found(save(tmp_path / "a.pcap", packets)) == {OUTSTATION: {"element.range": packet_of_last_octet}}


def test_numbers_are_followed_on_each_connection_and_wrap(tmp_path):
    wrapping = [(True, i_frame(n, 0, EVENT)) for n in (32767, 32768, 32770)]
    assert found(save(tmp_path / "a.pcap", packets_of(wrapping)[2:])) == {OUTSTATION: {"link.sequence-numbers": 3}}
    assert found(save(tmp_path / "b.pcap", packets_of(wrapping[:1]))) == {OUTSTATION: {"link.sequence-numbers": 3}}


def test_numbers_that_look_like_c37118_are_still_104(tmp_path):
    stream = b"".join(i_frame(n, 4, "01 01 0300 0100 070000 01") for n in range(600))
    assert found(save(tmp_path / "a.pcap", packets_of([(True, stream)]))) == {OUTSTATION: {}}


def test_other_bytes_are_not_taken_for_104():
    others = [b"h" * 5000, encode(CONFIG), bytes.fromhex("680a0a68080101010301070001 1716") * 9]
    others += [random.Random(seed).randbytes(4096) for seed in range(200)]
    assert not any(Iec104.recognises(each, len(each)) for each in others)


def test_a_raw_log_of_both_directions(tmp_path):
    log = b"".join(payload for _, payload in real_exchange())
    (tmp_path / "a.log").write_bytes(log + i_frame(0, 0, EVENT.replace("1e11", "3c11")))
    assert found(tmp_path / "a.log") == {
        "IEC 104": {"element.range": len(log), "asdu.time-tag-in-interrogation": log.index(b"\x68\x36\x12")}
    }


def test_the_century_is_an_option(tmp_path):
    path = save(tmp_path / "a.pcap", packets_of(events(EVENT)))
    assert found(path)[OUTSTATION] == {}
    assert found(path, **{"first-year": "1900"})[OUTSTATION] == {"time.weekday": 5}
    run = gridproof("check", path, "--first-year", "soon")
    assert (run.status, "--first-year" in run.stderr) == (2, True)


def test_damaged_traffic_never_raises(tmp_path):
    rng, stream = random.Random(1), b"".join(payload for from_outstation, payload in real_exchange() if from_outstation)
    damaged = bytes(rng.randrange(256) if rng.random() < 0.02 else octet for octet in stream * 10)
    segments = [(True, START_CON), *((True, damaged[at : at + 999]) for at in range(0, len(damaged), 999))]
    assert {"link.framing", "asdu.size"} <= found(save(tmp_path / "a.pcap", packets_of(segments)))[OUTSTATION].keys()


def test_a_length_that_lies_near_the_end_hides_nothing(tmp_path):
    segments = events(EVENT, EVENT, EVENT.replace("840718", "1e0218"))
    segments[3] = (True, b"\x68\xf0" + segments[3][1][2:])
    broken = found(save(tmp_path / "a.pcap", packets_of(segments)))[OUTSTATION]
    assert broken.keys() == {"link.framing", "time.date-exists"}


def s_frame(received):
    return b"\x68\4\1\0" + (2 * received).to_bytes(2, "little")


@pytest.mark.parametrize(
    ("numbers", "broken"),
    [
        ((8, 16, 16, 24), {}),
        ((32760, 32767, 0, 7), {}),
        ((8, 16, 15, 24), {"link.sequence-numbers": 3}),
        ((248, 255, 0, 8), {"link.sequence-numbers": 3}),
        ((32767, 2, 32766, 5), {"link.sequence-numbers": 3}),
    ],
)
@pytest.mark.parametrize("frame", [lambda _, received: s_frame(received), lambda n, r: i_frame(n, r, EVENT)])
def test_an_acknowledgement_may_wrap_but_not_go_back(frame, numbers, broken, tmp_path):
    segments = [(True, frame(sent, received)) for sent, received in enumerate(numbers)]
    assert found(save(tmp_path / "a.pcap", packets_of(segments)[2:])) == {OUTSTATION: broken}


@pytest.mark.parametrize(("reads", "broken"), [(0, {"asdu.cause-in-interrogation"}), (1, set())])
def test_a_requested_point_within_an_interrogation_needs_a_read(reads, broken, tmp_path):
    interrogation = "64 01 {}00 0100 000000 14".format
    requests = [interrogation("06"), *["66 01 0500 0100 070000"] * reads]
    answers = [interrogation("07"), "01 01 0500 0100 070000 01", interrogation("0a")]
    segments = [(True, b"\x68\4\x43\0\0\0"), *events()]
    segments += [(False, i_frame(n, 0, each)) for n, each in enumerate(requests)]
    segments += [(True, i_frame(n, 1, each)) for n, each in enumerate(answers)]
    assert found(save(tmp_path / "a.pcap", packets_of(segments)))[OUTSTATION].keys() == broken


def test_what_was_not_read_is_counted_and_the_rest_is_no_pass(tmp_path):
    segments = events(EVENT, EVENT + "00", "7d 01 0d00 0100 000000 00", "64 01 6e00 0200 000000 14", EVENT)
    segments[-1] = (True, segments[-1][1][:9])
    run = gridproof("check", save(tmp_path / "a.pcap", packets_of(segments)), out=tmp_path)
    (device,) = (each for each in run.report["devices"] if each["name"].endswith(OUTSTATION))
    assert device["conclusions"] == {
        "Objects checked": "1, of types 30",
        "ASDUs not read": "1 of type 30, 1 of type 125",
        "Refusals, not judged": "1",
        "Bytes not read": "9, of frames that the capture does not hold whole",
    }
    result = run.result("iec60870.time.date-exists", device["name"])
    assert (result["verdict"], "1 ASDUs with more could not be read" in result["summary"]) == ("not-measured", True)
