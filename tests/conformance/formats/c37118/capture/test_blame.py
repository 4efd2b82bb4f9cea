"""What a capture does not show must not be held against a device, and what it shows must not be lost."""

import pytest
from scapy.layers.inet import IP

from gridproof.captures import read_c37118
from gridproof.core.verdicts import Concluded
from gridproof.registry import REGISTRY
from gridproof.targets.files import file_benches
from gridproof_reference.c37118 import encode, rules
from gridproof_vectors.c37118.building import SOC, cfg2_of, data_of, plain_pmu
from support.captures import CLIENT, CONFIG, PMU, Conversation, command, data_frames, datagrams, save, started

FRAMES = data_frames(90)


def verdict(path, rule, fixture="traffic"):
    (bench,) = [each for each in file_benches(REGISTRY, [path], {}) if fixture in each.fixtures][-1:]
    try:
        getattr(bench, fixture)().require(rule)
    except Concluded as ended:
        return ended.verdict
    return "pass"


def test_a_gap_only_warns_unless_every_command_was_captured(tmp_path):
    talk = started().pmu(*FRAMES[:30]).client(command(1)).pmu(FRAMES[30]).client(command(2))
    data_on = talk.packets[-1]
    packets = talk.pmu(*FRAMES[60:]).client(command(1)).packets
    whole, one_way = save(tmp_path / "a.pcap", packets), [each for each in packets if each[IP].src == PMU]
    lacking = save(tmp_path / "b.pcap", [each for each in packets if each is not data_on])
    paths = (whole, lacking, save(tmp_path / "c.pcap", one_way))
    assert [verdict(path, rules.NO_GAPS) for path in paths] == ["pass", "warn", "warn"]


def test_datagrams_captured_twice_only_warn(tmp_path):
    twice = [each for frame in (encode(CONFIG), *FRAMES) for each in (frame, frame)]
    assert verdict(save(tmp_path / "a.pcap", datagrams(twice)), rules.NO_REPEATS) == "warn"


def test_wrong_chks_at_the_start_of_a_capture_are_found(tmp_path):
    spoilt = [frame[:-1] + bytes([frame[-1] ^ 1]) for frame in FRAMES]
    assert verdict(save(tmp_path / "a.pcap", datagrams(spoilt)), rules.CRC) == "fail"
    joined = started().pmu(*spoilt[:60], *FRAMES[60:]).packets[5:]
    assert verdict(save(tmp_path / "b.pcap", joined), rules.CRC) == "fail"


def test_a_command_is_held_only_against_the_stream_of_its_own_connection(tmp_path):
    other = Conversation(port=20002).client(command(1, idcode=2))
    path = save(tmp_path / "a.pcap", started().pmu(*FRAMES).packets + other.packets)
    assert verdict(path, rules.IDCODE_OF_STREAM, "client_traffic") == "not-measured"


@pytest.mark.filterwarnings("ignore:IDCODE")
@pytest.mark.parametrize(("edition", "counts"), [(2005, [25]), (2011, [15])])
def test_values_end_where_bit_10_tells_of_a_change(edition, counts, tmp_path):
    flagged = [encode(data_of(CONFIG, head={"soc": SOC + 1, "fraction": n}, stat=0x400), CONFIG) for n in range(10)]
    sent = [*FRAMES[:10], *flagged[:5], encode(CONFIG), *flagged[5:], *FRAMES[60:70]]
    streams = read_c37118(save(tmp_path / "a.pcap", started().pmu(*sent).packets), edition=edition)
    assert [len(each.measurements) for each in streams] == [len(each.packets) for each in streams] == counts


def test_hosts_that_share_an_idcode_each_get_their_own_configuration(tmp_path):
    configs = {host: cfg2_of(plain_pmu(fnom=fnom)) for host, fnom in ((PMU, 0), ("127.0.0.4", 1))}

    def from_each(frames_of):
        return [p for host, config in configs.items() for p in datagrams(frames_of(config), IP(src=host, dst=CLIENT))]

    given = save(tmp_path / "given.pcap", from_each(lambda config: [encode(config)]))
    streams = read_c37118(save(tmp_path / "a.pcap", from_each(lambda config: data_frames(5, config))), given)
    assert [each.config.pmus[0].nominal_hz for each in streams] == [60, 50]
