"""The cases for an outstation, and what the oracle makes of each.

A step is {"asdu": HEX}, which goes in a sound frame; {"frame": HEX}, which goes as it is; or {"do": ACTION}.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from datetime import datetime

from hypothesis import strategies as st

from gridproof.formats.iec60870.outstation.permission import may_send, may_send_unframed
from gridproof.formats.iec60870.outstation.station import Station
from gridproof.fuzzer.bench import FuzzBench, FuzzCase, RunCases, Step, Traits
from gridproof.fuzzer.hypothesis_engine import run_examples
from gridproof_reference.iec60870 import frames
from gridproof_reference.iec60870.asdu import Asdu, InformationObject, decode_asdu, encode_asdu, size_due
from gridproof_reference.iec60870.asdu_types import COMMAND_TYPES, MONITORING_TYPES, TYPES, Cause, TypeId
from gridproof_reference.iec60870.dates import time_values
from gridproof_reference.iec60870.frames import Apdu, Control, Ft12, Request, Unnumbered
from gridproof_vectors.iec60870.mutator import LONGEST_ASDU, Mutator, simpler_than
from gridproof_vectors.iec60870.strategies import octets

CUT_SHORT, BAD_SUM = "an ASDU that is cut short", "a frame with a wrong checksum"
_QUICK_ACTIONS = {"test": "a test of the link", "stop": "a stop and a start", "reconnect": "a reconnection"}
_ACTIONS = _QUICK_ACTIONS | {"listen": "listening"}
_NAMES: dict[int, str] = {
    TypeId.INTERROGATION: "an interrogation",
    TypeId.COUNTER_INTERROGATION: "a counter interrogation",
    TypeId.READ: "a read",
    TypeId.CLOCK: "a clock setting",
} | dict.fromkeys(COMMAND_TYPES, "a command")
# A fixed time keeps the cases the same from run to run.
_TIME = time_values(datetime(2024, 7, 4, 17, 30, 45))
_LONGEST_SEQUENCE = 12


class OutstationCases(FuzzBench):
    """The half of the bench that touches no link."""

    def _prepare_cases(self, station: Station, address: int) -> None:
        """`address` is that of one of its points."""
        self._profile = profile = station.profile
        reading = [station.interrogation, station.counter_interrogation, station.reading(address)]
        clock = [station.asdu(TypeId.CLOCK, time=_TIME)] if profile.allow.set_clock else []
        commands = [
            station.asdu(each.type, each.address, value={"value": each.value}, time=_TIME)
            for each in profile.allow.commands
        ]
        others = [station.asdu(each, address, Cause.SPONTANEOUS) for each in sorted(MONITORING_TYPES)]
        self._requests = [*reading, *clock, *commands]
        self._plain = [self._encode(each) for each in reading]
        self._frames = self._frames_of(self._plain[0])
        self._mutator = Mutator(self._requests, others, self._frames, profile.sizes)
        self._runs = [{"asdu": each.hex()} for run in itertools.product(self._plain, repeat=3) for each in run]
        self.systematic_count = len(self._runs) + self._mutator.systematic_count

    def plain_sequences(self) -> Iterator[list[Step]]:
        yield from ([{"asdu": each.hex()}] for each in self._plain)
        yield from ([{"do": action}] for action in _ACTIONS)

    def case(self, seed: int, number: int) -> FuzzCase:
        """Every run of three plain requests comes first."""
        if number < len(self._runs):
            return FuzzCase(self._runs[number])
        case = self._mutator.case(seed, number - len(self._runs))
        covers = [("Fields", name) for name in case.touched]
        if case.data and not case.framed:
            covers.append(("Types", f"{case.data[0]:3}"))
        return FuzzCase({"frame" if case.framed else "asdu": case.data.hex()}, covers)

    def explore(self, seed: int, run: RunCases) -> None:
        """Sequences of requests and actions on the link, with any legal values in the controls that are permitted."""
        plain = [*({"asdu": each.hex()} for each in self._plain), *({"do": each} for each in _QUICK_ACTIONS)]
        steps = st.sampled_from(plain) | st.sampled_from(self._requests).flatmap(self._with_any_values)
        sequences = st.lists(steps, min_size=2, max_size=_LONGEST_SEQUENCE)
        going = True

        def use(sequence: list[Step]) -> None:
            nonlocal going
            going = going and run(*map(FuzzCase, sequence))

        run_examples(sequences, use, seed, examples=20)

    def may_send(self, step: Step) -> bool:
        if "do" in step:
            return True
        if "frame" in step:
            return may_send_unframed(bytes.fromhex(step["frame"]), self._profile)
        # An outstation that gives up on an odd frame may look for the next one inside it.
        data = bytes.fromhex(step["asdu"])
        return may_send(data, self._profile) and may_send_unframed(data, self._profile)

    def is_ordinary(self, step: Step) -> bool:
        return "do" in step or ("asdu" in step and bytes.fromhex(step["asdu"]) in self._plain)

    def classify(self, step: Step) -> str:
        if len(step) != 1:
            raise ValueError("a step has one key: asdu, frame or do")
        if "do" in step:
            return _ACTIONS[step["do"]]
        if "frame" in step:
            return self._name_of_frame(bytes.fromhex(step["frame"]))
        return self._name_of_asdu(bytes.fromhex(step["asdu"]))

    def traits(self, step: Step) -> Traits:
        """Such as "a read", "another cause" and "a flag set"."""
        name = self.classify(step)
        request, _, oddities = name.partition(" with ")
        if request in _NAMES.values():
            return frozenset([request, *oddities.split(" and ")])
        return frozenset([name])

    def simpler(self, step: Step) -> Iterator[Step]:
        for key, plains in (("asdu", self._plain), ("frame", self._frames)):
            if key in step and not self.is_ordinary(step):
                data = bytes.fromhex(step[key])
                plain = next((each for each in plains if each[:1] == data[:1]), plains[0])
                yield from filter(self.may_send, ({key: each.hex()} for each in simpler_than(data, plain)))

    def _encode(self, asdu: Asdu) -> bytes:
        return encode_asdu(asdu, self._profile.sizes)

    def _with_any_values(self, asdu: Asdu) -> st.SearchStrategy[Step]:
        def step(parts: tuple[bytes, ...]) -> Step:
            item = InformationObject(asdu.objects[0].address, b"".join(parts))
            return {"asdu": self._encode(Asdu(asdu.type_id, asdu.cause, asdu.common_address, (item,))).hex()}

        return st.tuples(*map(octets, TYPES[asdu.type_id].values())).map(step)

    def _frames_of(self, asdu: bytes) -> list[bytes]:
        """Each is sound as the first frame on a link that has just been started."""
        link = self._profile.link
        if not self._profile.is_101:
            apdus = [Apdu(0, 0, asdu=asdu), Apdu(received=0), *(Apdu(function=each) for each in Unnumbered)]
            return [frames.encode_apdu(each) for each in apdus]
        counted = Control.PRIMARY | Control.FCV | Control.FCB
        controls = [counted | Request.POLL_CLASS_1, Control.PRIMARY | Request.LINK_STATUS, Control.PRIMARY]
        ft12s = [Ft12(counted | Request.DATA, link.address, asdu), *(Ft12(each, link.address) for each in controls)]
        return [frames.encode_ft12(each, link.address_size) for each in ft12s]

    def _name_of_frame(self, data: bytes) -> str:
        if not data:
            raise ValueError("a frame is empty")
        if not self._profile.is_101:
            return "a frame out of turn" if frames.decode_apdu(data) else "bytes that are no one frame"
        size = self._profile.link.address_size
        if frames.decode_ft12(data, size):
            return "a frame out of turn"
        repaired = data[:-2] + bytes([sum(data[4 if data[0] == frames.START else 1 : -2]) & 0xFF]) + data[-1:]
        holds_another = frames.FIXED_START in data[1:] or frames.START in data[4:]
        return BAD_SUM if frames.decode_ft12(repaired, size) and not holds_another else "bytes that are no one frame"

    def _name_of_asdu(self, data: bytes) -> str:
        if len(data) > LONGEST_ASDU:
            raise ValueError(f"an ASDU has up to {LONGEST_ASDU} octets")
        sizes = self._profile.sizes
        if len(data) < sizes.header:
            return "an ASDU with no whole header"
        if data[0] not in TYPES:
            return "an unknown type"
        asdu, _ = decode_asdu(data, sizes)
        if asdu is None:
            return CUT_SHORT if len(data) < size_due(data, sizes) else "an ASDU with octets to spare"
        usual = next((each for each in self._requests if each.type_id == asdu.type_id), None)
        if usual is None:
            return "an ASDU of the monitoring direction"
        first = asdu.objects[0] if asdu.objects else usual.objects[0]
        oddities = {
            "no objects": not asdu.objects,
            "several objects": len(asdu.objects) > 1,
            "another cause": asdu.cause != usual.cause,
            "a flag set": asdu.negative or asdu.test or asdu.sequence or asdu.originator,
            "another common address": asdu.common_address != usual.common_address,
            "another address": first.address != usual.objects[0].address and asdu.type_id not in COMMAND_TYPES,
            "other values": first.data != usual.objects[0].data,
        }
        odd = " and ".join(name for name, holds in oddities.items() if holds)
        return f"{_NAMES[asdu.type_id]} with {odd}" if odd else f"{_NAMES[asdu.type_id]}, as usual"
