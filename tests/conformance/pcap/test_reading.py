"""Containers, link types, fragments and TCP reassembly, through the Python call."""

import contextlib
import gzip
import random
import shutil
import subprocess
import warnings
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import IP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, fragment6
from scapy.layers.l2 import CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback

from gridproof.captures import read_c37118
from gridproof.registry import REGISTRY
from gridproof.targets.files import file_benches
from gridproof_reference.c37118 import Framer, Piece, encode
from gridproof_reference.c37118.bulk import BulkFramer
from gridproof_vectors.c37118.building import cfg2_of, plain_pmu
from support.captures import CLIENT, CONFIG, MACS, PMU, data_frames, datagrams, save, started

FRAMES = data_frames(60)
ALL = list(range(60))
V4, V6 = IP(src=PMU, dst=CLIENT), IPv6(src="::1", dst="::1")


def numbers(path):
    (stream,) = read_c37118(path)
    return stream.measurements.pmus[0].digitals[:, 0].tolist()


def broken_rules(path):
    """For each stream of data, by the audit that the checks read. These frames' phasors stand still off nominal."""
    return [
        {
            rule: severity
            for rule, severity in bench.traffic().ledger.broken_rules().items()
            if rule != "c37118.data.freq-matches-rotation"
        }
        for bench in file_benches(REGISTRY, [path], {"format": "capture"})
        if "traffic" in bench.fixtures
    ]


@pytest.mark.parametrize("network", [V4, V6, V6 / IPv6ExtHdrHopByHop()], ids=["v4", "v6", "v6-options"])
@pytest.mark.parametrize(
    ("link", "link_type"),
    [
        (Ether(**MACS), 1),
        (Ether(**MACS) / Dot1Q(vlan=7), 1),
        (Ether(**MACS) / Dot1AD(vlan=1) / Dot1Q(vlan=7), 1),
        (CookedLinux(), 113),
        (CookedLinuxV2(), 276),
        (Loopback(), 0),
        (None, 101),
    ],
    ids=["ethernet", "vlan", "two-vlans", "cooked", "cooked-2", "loopback", "raw"],
)
def test_every_link_type_and_network(link, link_type, network, tmp_path):
    packets = datagrams([encode(CONFIG), *FRAMES[:10]], network if link is None else link / network)
    assert numbers(save(tmp_path / "c.pcap", packets, linktype=link_type)) == ALL[:10]


@pytest.mark.parametrize("form", ["pcapng", "nsecpcap", "big-endian", "gzip"])
def test_every_container(form, tmp_path):
    path = save(
        tmp_path / "c.pcap", started().pmu(*FRAMES).packets, **({"endianness": ">"} if form == "big-endian" else {})
    )
    if form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes()))
    elif form != "big-endian":
        if not shutil.which("editcap"):
            pytest.skip("editcap is not installed")
        subprocess.run(["editcap", "-F", form, path, path := tmp_path / "other"], check=True)
    assert read_c37118(path)[0].packets.tolist() == list(range(6, 66))
    delay = file_benches(REGISTRY, [path], {"format": "capture"})[0].describe().conclusions["Delay"]
    assert delay.startswith("166.7 ms on average")


@pytest.mark.parametrize("version", [4, 6])
def test_ip_fragments_in_any_order(version, tmp_path):
    whole = datagrams([encode(CONFIG), *FRAMES], V4 if version == 4 else V6 / IPv6ExtHdrFragment(id=9))
    pieces = fragment(whole[0], 96) if version == 4 else fragment6(whole[0], 150)
    assert len(pieces) > 3
    assert numbers(save(tmp_path / "c.pcap", [Ether(**MACS) / p for p in [*pieces[::-1], *whole[1:]]])) == ALL


@pytest.mark.parametrize("seed", range(5))
def test_tcp_cut_anywhere_repeated_and_reordered(seed, tmp_path):
    rng, stream, talk = random.Random(seed), b"".join(FRAMES), started()
    cuts = sorted(rng.sample(range(1, len(stream)), 40))
    talk.pmu(*(stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)))
    talk.sequence[True] = (talk.sequence[True] - 500) % 2**32
    data = [*talk.packets[5:], talk.segment(True, stream[-500:-100]), *rng.sample(talk.packets[5:], 10)]
    data.sort(key=lambda packet: (packet.seq - 2**32 + 700) % 2**32 + rng.randrange(300))
    path = save(tmp_path / "c.pcap", talk.packets[:5] + data)
    assert (numbers(path), broken_rules(path)) == (ALL, [{}])


def test_bytes_that_the_capture_lost_are_not_the_devices_fault(tmp_path):
    stream = b"".join(FRAMES)
    packets = started().pmu(*(stream[start : start + 50] for start in range(0, len(stream), 50))).packets
    del packets[12:15]
    packets[25] = Ether(bytes(packets[25])[:70])
    path = save(tmp_path / "c.pcap", packets)
    assert broken_rules(path) == [{}]
    assert 45 < len(numbers(path)) < 58
    assert (
        "2 places"
        in file_benches(REGISTRY, [path], {"format": "capture"})[0].describe().scope["Missing from the capture"]
    )


def test_a_start_in_mid_stream_takes_its_configuration_from_another_file(tmp_path):
    path = save(
        tmp_path / "c.pcap", started().pmu(FRAMES[0][7:] + FRAMES[1][:5], FRAMES[1][5:], *FRAMES[2:]).packets[5:]
    )
    (tmp_path / "cfg.bin").write_bytes(encode(CONFIG))
    with pytest.warns(UserWarning, match="59 of 59 data frames fit no configuration"):
        assert read_c37118(path) == []
    assert len(read_c37118(path, tmp_path / "cfg.bin")[0].measurements) == 59
    assert broken_rules(path) == [{}]


def test_streams_that_share_a_port_and_changes_of_configuration_are_kept_apart(tmp_path):
    other, changed = cfg2_of(plain_pmu(15, idcode=9), idcode=9), cfg2_of(plain_pmu(3, cfgcnt=1))
    mixed = [frame for pair in zip(FRAMES, data_frames(60, other), strict=True) for frame in pair]
    payloads = [encode(CONFIG), encode(other), *mixed, encode(changed), *data_frames(20, changed, 60)]
    path = save(tmp_path / "c.pcap", datagrams(payloads, Ether(**MACS) / V4))
    found = [(each.idcode, each.config.pmus[0].format, len(each.measurements)) for each in read_c37118(path)]
    assert sorted(found) == [(9, 15, 60), (7734, 0, 60), (7734, 3, 20)]
    assert broken_rules(path) == [{}, {}]


def test_block_boundaries_change_nothing(tmp_path, monkeypatch):
    path = save(tmp_path / "c.pcap", started().pmu(*FRAMES[:20], *FRAMES[21:]).packets)
    monkeypatch.setattr("gridproof.pcap.containers.BLOCK_BYTES", 333)
    assert (numbers(path), broken_rules(path)) == (ALL[:20] + ALL[21:], [{"c37118.time.no-gaps": "fail"}])


DAMAGE = st.lists(st.tuples(st.integers(0, 10_000), st.binary(max_size=4), st.integers(0, 4)), max_size=6)


def damaged(data, damage):
    for anywhere, inserted, removed in damage:
        place = anywhere % (len(data) + 1)
        data = data[:place] + inserted + data[place + removed :]
    return data


@given(DAMAGE, st.integers(1, 3000), st.booleans())
def test_the_bulk_framer_finds_what_the_framer_finds(damage, size, mid_stream):
    data = damaged(b"".join([encode(CONFIG), *FRAMES]), damage)
    plain, bulk = Framer(mid_stream=mid_stream), BulkFramer(mid_stream=mid_stream)
    found = [each for start in range(0, len(data), size) for each in bulk.feed(data[start : start + size])]
    frames = []
    for each in [*found, *bulk.finish()]:
        if not isinstance(each, Piece):
            frames += [(row.tobytes(), each.offset + n * len(row)) for n, row in enumerate(each.frames)]
        elif each.kind.name != "GARBAGE":
            frames.append((each.data, each.offset))
    expected = [
        (piece.data, piece.offset) for piece in plain.feed(data) + plain.finish() if piece.kind.name != "GARBAGE"
    ]
    assert frames == expected


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    extra = [Ether(**MACS) / each for each in fragment(datagrams([encode(replace(CONFIG, idcode=2))])[0], 200)]
    return save(tmp_path_factory.mktemp("sample") / "c.pcap", started().pmu(*FRAMES[:20]).packets + extra)


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(4, 10_000), st.binary(min_size=1, max_size=4)), max_size=8))
def test_no_damage_to_a_capture_raises(sample, changes):
    path = sample.with_name("damaged.pcap")
    path.write_bytes(damaged(sample.read_bytes(), [(place, new, len(new)) for place, new in changes]))
    assert all(bench.describe().name for bench in file_benches(REGISTRY, [path], {"format": "capture"}))
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        read_c37118(path)
