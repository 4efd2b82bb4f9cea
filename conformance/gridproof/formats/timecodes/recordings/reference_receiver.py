"""The reference receiver, as the ops `wwvb.receive` and `irigb.receive`."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof.formats.timecodes.recordings.csv_export import Row, irigb_rows, wwvb_rows
from gridproof.formats.timecodes.recordings.demodulating import Demodulated, windows, with_agreed_times
from gridproof_reference.timecode.received import Received
from gridproof_reference.waveforms.framing import Code, Framer
from gridproof_vectors.cases import Json
from gridproof_vectors.irigb.building import conventions_of

_CHANGE_HOURS_UTC = {"10": 9, "01": 8}  # 2 a.m. in US Mountain time.


def receive(code: Code, request: Json) -> Json:
    if code == "irigb":
        rows, state = irigb_rows(_frames(code, request["symbols"], ""), conventions_of(request)), "dst"
    else:
        rows, state = (
            wwvb_rows(with_agreed_times(map(Demodulated, _frames(code, request["am"], request["pm"])))),
            "dst_on",
        )
    times = []
    for around, centre in windows(rows, 1):
        row = around[centre]
        borne_out = state in row and [each.get(state) for each in around].count(row[state]) > 1
        times.append({"utc": row["utc"], "at": int(row["place"])} | ({"dst": _is_dst(row)} if borne_out else {}))
    return {"times": times}


def _is_dst(row: Row) -> bool:
    if "dst" in row:
        return bool(row["dst"])
    after, before = row["dst_on"]
    return bool((after if int(row["utc"][11:13]) >= _CHANGE_HOURS_UTC.get(row["dst_on"], 0) else before) == "1")


def _frames(code: Code, symbols: str, bits: str) -> Iterator[Received]:
    framer = Framer(code)
    for start, own, follows in (*framer.feed(symbols), *framer.finish()):
        yield Received(own, str(start), follows, bits[start : start + len(own)] or None)
