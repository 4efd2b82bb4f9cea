"""The scapy layers, against tshark and the standard's printed frames."""

import binascii
import random

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.packet import Raw, fuzz
from scapy.sendrecv import sniff
from scapy.sessions import TCPSession
from scapy.utils import rdpcap, wrpcap

from gridproof import scapy as c37
from gridproof.scapy import C37118, C37118Command, C37118Config2, C37118Data, frames
from support import tshark
from support.shared_data import shared_file

DATA_ON = bytes.fromhex("AA4100121E36448560300F0BBFD00002CE00")  # The command of C37.118-2005 Annex D.
PMU = c37.C37118Pmu(station="A", phasors=[c37.C37118Phasor(chnam="VA", factor=100_000)], digitals=[c37.C37118Digital()])
CONFIG = C37118Config2(pmus=[PMU])


@pytest.fixture(autouse=True)
def _no_configs():
    c37.forget_configs()


def data(freq):
    return C37118() / C37118Data(config=CONFIG, blocks=[c37.C37118Block(phasors=[(3, 4)], freq=freq, digitals=[1])])


def from_pmu(payload, seq=0, host="192.0.2.2"):
    return IP(src=host, dst="192.0.2.1") / TCP(sport=4712, dport=50000, flags="PA", seq=seq) / payload


def test_a_built_command_is_the_printed_one():
    head = C37118(idcode=7734, soc=0x44856030, time_quality=0x0F, fraction=0x0BBFD0)
    command = head / C37118Command(cmd="DATA_ON")
    assert bytes(command) == DATA_ON
    assert bytes(command / command) == 2 * DATA_ON
    assert "DATA_ON" in C37118(DATA_ON).show(dump=True)


def test_tshark_reads_built_frames(tmp_path):
    wrpcap(str(tmp_path / "built.pcap"), [from_pmu(C37118() / CONFIG / data(250))])
    config, measured = tshark.dissect(tmp_path / "built.pcap")
    assert config["checksum.status"] == measured["checksum.status"] == ["1"]
    assert measured["frequency_deviation_from_nominal"] == ["250"]


@pytest.mark.parametrize("name", ["C37.118_1PMU_TCP.pcap", "C37.118_2PMUsInSync_TCP.pcap"])
def test_real_captures_agree_with_tshark(name):
    path, count = shared_file(f"c37118/{name}"), 300
    packets = rdpcap(str(path), count)
    found = [frame for packet in packets for frame in frames(packet)]
    columns = ["-e", "synphasor.checksum", "-e", "synphasor.frequency_deviation_from_nominal"]
    rows = [row.split("\t") for row in tshark.run(path, "-c", str(count), "-T", "fields", *columns).splitlines()]
    chks, freqs = ([int(v, 0) for cell in column for v in cell.split(",") if v] for column in zip(*rows, strict=True))
    assert [frame.chk for frame in found] == chks
    assert [block.freq for frame in found if frame.type == 0 for block in frame.payload.blocks] == freqs
    assert len(freqs) > 100
    for packet in packets:
        packet.clear_cache()
        assert bytes(packet) == packet.original


def test_data_is_read_by_its_own_senders_configuration():
    IP(bytes(from_pmu(C37118() / CONFIG)))
    values = IP(bytes(from_pmu(data(250))))[C37118Data].measurements().pmus[0]
    assert (values.phasors[0, 0], values.frequency_hz[0]) == pytest.approx((3 + 4j, 60.25))
    assert C37118Data in IP(bytes(IP(src="192.0.2.2", dst="192.0.2.1") / UDP() / data(1)))
    assert C37118Data not in IP(bytes(from_pmu(data(1), host="192.0.2.3")))


def test_a_segment_holds_any_number_of_frames():
    packet = IP(bytes(from_pmu(Raw(DATA_ON * 1100))))
    assert len(frames(packet)) == 1100
    assert bytes(packet[C37118]) == DATA_ON * 1100


def test_an_edited_frame_gets_a_new_chk_when_asked():
    frame = C37118(DATA_ON)
    frame.cmd = 1
    assert bytes(frame) == DATA_ON[:15] + b"\x01" + DATA_ON[16:]
    del frame.chk
    assert bytes(frame)[:-2] == DATA_ON[:15] + b"\x01" and bytes(frame)[-2:] != DATA_ON[-2:]


@pytest.mark.parametrize("size", [7, 28, 45, 400])
def test_tcp_session_joins_frames_cut_anywhere(tmp_path, size):
    stream = bytes(C37118() / CONFIG) + b"".join(bytes(data(freq)) for freq in range(20))
    segments = [from_pmu(Raw(stream[at : at + size]), 1000 + at) for at in range(0, len(stream), size)]
    wrpcap(str(tmp_path / "cut.pcap"), segments)
    found = [
        frame for packet in sniff(offline=str(tmp_path / "cut.pcap"), session=TCPSession) for frame in frames(packet)
    ]
    assert [frame.payload.blocks[0].freq for frame in found[1:]] == list(range(20))


def test_damaged_frames_show_and_keep_their_bytes():
    cfg3 = C37118() / c37.C37118Config3(pmus=[c37.C37118Pmu3(phasors=[c37.C37118Phasor3()])])
    good = bytes(cfg3 / C37118() / c37.C37118Fragment(part=b"ab") / C37118() / CONFIG / data(1)) + DATA_ON
    assert Raw not in C37118(good)
    chance = random.Random(1)
    for _ in range(200):
        damaged = bytearray(good)
        for _ in range(6):
            damaged[chance.randrange(len(good))] = chance.choice([0, 0xAA, 0xFF, chance.randrange(256)])
        damaged = bytes(damaged[chance.choice([0, 5]) : chance.randrange(6, 2 * len(good))])
        packet = C37118(damaged)
        assert "C37.118" in packet.show(dump=True)
        assert bytes(packet) == damaged


def test_scapys_fuzz_builds_a_command_with_a_right_size_and_chk():
    random.seed(1)
    built = bytes(fuzz(C37118() / C37118Command()))
    assert (int.from_bytes(built[2:4]), binascii.crc_hqx(built, 0xFFFF)) == (18, 0)
