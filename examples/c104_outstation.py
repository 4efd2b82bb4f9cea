"""Serves an outstation of the PyPI package `c104` on loopback, and prints its port.

Needs: pip install c104

    python examples/c104_outstation.py 2404
    gridproof run examples/c104_outstation.toml

It has a point of every monitoring type that c104 offers. Each is at the address 100 + its type, as is each command.
"""

import sys
import time
from datetime import UTC, datetime

import c104
from c104 import Type

PORT = int(sys.argv[1]) if sys.argv[1:] else 2404
# Each kind of value, with its types. Byte32 is given bytes, since c104 2.2.1 turns any int into 0.
POINTS = [
    ([Type.M_SP_NA_1, Type.M_SP_TB_1], c104.SingleInfo, [True]),
    ([Type.M_DP_NA_1, Type.M_DP_TB_1], c104.DoubleInfo, [c104.Double.ON]),
    ([Type.M_ST_NA_1, Type.M_ST_TB_1], c104.StepInfo, [c104.Int7(-17), False]),
    ([Type.M_BO_NA_1, Type.M_BO_TB_1], c104.BinaryInfo, [c104.Byte32(b"\x78\x56\x34\x12")]),
    ([Type.M_ME_NA_1, Type.M_ME_ND_1, Type.M_ME_TD_1], c104.NormalizedInfo, [c104.NormalizedFloat(-0.75)]),
    ([Type.M_ME_NB_1, Type.M_ME_TE_1], c104.ScaledInfo, [c104.Int16(-12345)]),
    ([Type.M_ME_NC_1, Type.M_ME_TF_1], c104.ShortInfo, [49.98]),
    (
        [Type.M_IT_NA_1, Type.M_IT_TB_1],
        c104.BinaryCounterInfo,
        [-305419896, c104.UInt5(5), c104.BinaryCounterQuality()],
    ),
    ([Type.M_PS_NA_1], c104.StatusAndChanged, [c104.PackedSingle.I0 | c104.PackedSingle.I9]),
    ([Type.M_EP_TD_1], c104.ProtectionEventInfo, [c104.EventState.ON, c104.UInt16(40)]),
    ([Type.M_EP_TE_1], c104.ProtectionStartInfo, [c104.StartEvents.PhaseL1, c104.UInt16(50)]),
    ([Type.M_EP_TF_1], c104.ProtectionCircuitInfo, [c104.OutputCircuits.PhaseL2, c104.UInt16(60)]),
]
COMMANDS = [*range(45, 52), *range(58, 65)]
SELECTED_FIRST = Type.C_DC_TA_1

server = c104.Server(ip="127.0.0.1", port=PORT)  # Without `ip` it binds every interface.
station = server.add_station(common_address=47)
timed = []
for types, information, values in POINTS:
    for each in types:
        point = station.add_point(io_address=100 + each.value, type=each)
        point.info = information(*values, recorded_at=datetime.now(UTC) if each.value >= 30 else None)
        timed += [point] * (each.value >= 30)
for each in map(Type, COMMANDS):
    mode = c104.CommandMode.SELECT_AND_EXECUTE if each == SELECTED_FIRST else c104.CommandMode.DIRECT
    station.add_point(io_address=100 + each.value, type=each, command_mode=mode)
server.start()
print(PORT, flush=True)
while True:
    time.sleep(0.5)
    for point in timed if server.has_active_connections else []:
        point.transmit(cause=c104.Cot.SPONTANEOUS)
