"""The sound record. It is spelt out here, so that the checks do not test the oracle's writer against its reader."""

from __future__ import annotations

import io
import math
import struct
import zipfile

from gridproof_reference.comtrade.phasor_rules import STAT_BITS, TIME_QUALITY_BITS

Files = dict[str, bytes]
"""By name."""

_RATE_HZ, _SAMPLES, _TRIGGER_ROW = 1000, 80, 40
_START, _TRIGGER = "23/04/2021,10:15:30.000000", "23/04/2021,10:15:30.040000"
_HDR = "A fault from phase A to ground, made up for this record."
_INF = f"""[Public Record_Information]
Source=Gridproof
Record_Information=Simulation,AG
Location=12.5,kilometers
max_current=900
min_current=-900
max_voltage=100000
min_voltage=-100000
EventNoteCount=1

[Public Event_Information_#1]
Channel_number=2
max_value=900
min_value=-900
max_sample_number=46
min_sample_number=56
Sample_number_Text_#1=41,The fault begins

[Public File_Description]
Station_Name=North
Recording_Device_ID=R1
Revision_Year=2013
Total_Channel_Count=3
Analog_Channel_Count=2
Status_Channel_Count=1
Line_Frequency=50
Sample_Rate_Count=1
Sample_Rate_#1={_RATE_HZ}
End_Sample_Rate_#1={_SAMPLES}
File_Start_Time={_START}
Trigger_Time={_TRIGGER}
File_Type={{ft}}
Time_Multiplier=1

[Public Status_Channel_#1]
Channel_ID=Trip
Phase_ID=A
Monitored_Component=Line
Normal_State=0

[Gridproof Settings]
gain=1"""
_CFG = f"""North,R1,2013
3,2A,1D
1,Va,A,Line,kV,0.01,0,0,-20000,20000,1000,1,P
2,Ia,A,Line,A,0.1,0,0,-20000,20000,600,5,P
1,Trip,A,Line,0
50
1
{_RATE_HZ},{_SAMPLES}
{_START}
{_TRIGGER}
{{ft}}
1.0
+1h00,+1h00
0,0"""


def ascii_record() -> Files:
    rows = "\n".join(",".join(map(str, row)) for row in _rows())
    return {**_texts("ASCII"), "fault.dat": _lines(rows) + b"\x1a"}


def float_record() -> Files:
    return {**_texts("FLOAT32"), "fault.dat": b"".join(struct.pack("<IIffH", *row) for row in _rows())}


def two_rates() -> Files:
    """After the trigger only every fourth sample is kept, so the step between the rates is at the later one."""
    kept = _rows()[: _TRIGGER_ROW + 1] + _rows()[_TRIGGER_ROW + 4 :: 4]
    rates = f"2\n{_RATE_HZ},{_TRIGGER_ROW + 1}\n{_RATE_HZ // 4},{len(kept)}"
    cfg = _CFG.format(ft="ASCII").replace(f"1\n{_RATE_HZ},{_SAMPLES}", rates)
    rows = "\n".join(",".join(map(str, (number, *row[1:]))) for number, row in enumerate(kept, 1))
    return {"fault.cfg": _lines(cfg), "fault.dat": _lines(rows) + b"\x1a"}


def single_file() -> Files:
    files = float_record()
    data = files["fault.dat"]
    parts = [_lines(f"--- file type: {kind.upper()} ---") + files[f"fault.{kind}"] for kind in ("cfg", "inf", "hdr")]
    return {"fault.cff": b"".join([*parts, _lines(f"--- file type: DAT FLOAT32: {len(data)} ---"), data, b"\x1a"])}


def phasor_record() -> Files:
    """By Annex H."""
    analogs = ["VA,Am,Vnom=100,V,10,0", "VA,Aa,,rad,0.0001,0", "Frequency,F,,Hz,0.001,50", "df/dt,df,,Hz/s,0.01,0"]
    statuses = [*TIME_QUALITY_BITS, *(f"North_{bit}" for bit in STAT_BITS)]
    lines = [
        "North,7,2013\n36,4A,32D",
        *(f"{number},North:{text},0,-32767,32767,1,1,P" for number, text in enumerate(analogs, 1)),
        *(f"{number},{name},,,0" for number, name in enumerate(statuses, 1)),
        f"50\n1\n50,10\n{_START}\n{_TRIGGER}\nBINARY\n1\n0,x\n0,0",
    ]
    rows = (struct.pack("<II4h2H", row + 1, row * 20_000, 10_000, row * 126, 100, 0, 0, 0) for row in range(10))
    return {"phasors.cfg": _lines("\n".join(lines)), "phasors.dat": b"".join(rows)}


def zipped(files: Files) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def _texts(ft: str) -> Files:
    return {f"fault.{kind}": _lines(text.format(ft=ft)) for kind, text in (("cfg", _CFG), ("hdr", _HDR), ("inf", _INF))}


def _lines(text: str) -> bytes:
    return f"{text}\n".replace("\n", "\r\n").encode()


def _rows() -> list[tuple[int, ...]]:
    rows: list[tuple[int, ...]] = []
    for row in range(_SAMPLES):
        wave = math.sin(2 * math.pi * 50 * row / _RATE_HZ)
        volts, amperes = (10000, 1000) if row < _TRIGGER_ROW else (4000, 9000)
        tripped = row >= _TRIGGER_ROW + 20
        rows.append((row + 1, row * 10**6 // _RATE_HZ, round(volts * wave), round(amperes * wave), int(tripped)))
    return rows
