"""Captures made with scapy, so that our reader is tested on files that we did not write ourselves."""

from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from gridproof.registry import REGISTRY
from gridproof.targets.files import file_benches
from gridproof_reference.c37118 import CommandFrame, encode
from gridproof_vectors.c37118.building import IDCODE, SOC, cfg2_of, data_of

CONFIG = cfg2_of()
MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
PMU, CLIENT = "127.0.0.2", "127.0.0.3"


def data_frames(count, config=CONFIG, first=0):
    """At 30 a second, each with its number in its digital word."""
    heads = ({"soc": SOC + n // 30, "fraction": round(n % 30 * 1e6 / 30)} for n in range(first, first + count))
    return [encode(data_of(config, head=head, digitals=(first + n,)), config) for n, head in enumerate(heads)]


def command(cmd, **fields):
    return encode(CommandFrame(**{"idcode": IDCODE, "soc": SOC, "cmd": cmd, **fields}))


class Conversation:
    """A TCP connection on a port that is not C37.118's, with sequence numbers that wrap."""

    def __init__(self, port=20001):
        self.port, self.sequence = port, {True: 2**32 - 700, False: 5000}
        self.packets = [self.segment(False, flags="S"), self.segment(True, flags="SA")]

    def segment(self, from_pmu, payload=b"", flags="PA"):
        ends = [(PMU, self.port), (CLIENT, 50123)][:: 1 if from_pmu else -1]
        header = TCP(sport=ends[0][1], dport=ends[1][1], seq=self.sequence[from_pmu], flags=flags)
        self.sequence[from_pmu] = (self.sequence[from_pmu] + len(payload) + ("S" in flags)) % 2**32
        return Ether(**MACS) / IP(src=ends[0][0], dst=ends[1][0]) / header / payload

    def pmu(self, *payloads):
        self.packets += [self.segment(True, each) for each in payloads]
        return self

    def client(self, *payloads):
        self.packets += [self.segment(False, each) for each in payloads]
        return self


def started():
    """Packets 1 to 5: the handshake, a request, CFG-2 and DATA_ON."""
    return Conversation().client(command(5)).pmu(encode(CONFIG)).client(command(2))


def datagrams(payloads, network=None):
    return [(network or IP(src=PMU, dst=CLIENT)) / UDP(sport=9000, dport=9001) / each for each in payloads]


def save(path, packets, **settings):
    for number, packet in enumerate(packets):
        packet.time = SOC + number / 30
    wrpcap(str(path), packets, **settings)
    return path


def spoilt(frame):
    return frame[:-1] + bytes([frame[-1] ^ 1])


def benches_of(path, fixture=None, **options):
    return [each for each in file_benches(REGISTRY, [path], options) if fixture is None or fixture in each.fixtures]


def failed_rules(bench):
    return {rule for rule, severity in bench.traffic().ledger.broken_rules().items() if severity == "fail"}
