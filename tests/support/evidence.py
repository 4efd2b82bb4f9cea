"""What the evidence of a failure or a warning must hold, for the checks that judge frames or lines."""

import re

_OF_FRAMES = re.compile(r"(c37118|iec60870)\.(?!library|accuracy|class|estimator|fuzz)")
# What is wrong is that nothing came, so there is no field to mark.
_SILENCE = re.compile(r"^no |^nothing |^the device (?!started)|, but no |, and then no ")
_UNMARKED = {
    "c37118.reference.agreement": "judged by the median of many frames",
    "c37118.receiver.data-before-reply": "the frame is good, and only its place is odd",
    "c37118.receiver.leap-second": "the frame is good, and is dropped",
    "iec60870.link.repeat": "the two ASDUs differ as a whole",
    "iec60870.station.interrogation": "the termination may be missing",
    "iec60870.station.counters": "the termination may be missing",
}
_MOST_FRAMES, _MOST_ROWS = 6, 24


def flaws_of_evidence(result):
    if result["verdict"] not in ("fail", "warn"):
        return
    if _OF_FRAMES.match(result["id"]):
        yield from _flaws_of_frames(result)
    elif result["id"].startswith("comtrade.") and ".library." not in result["id"]:
        yield from _flaws_of_lines(result)


def _flaws_of_frames(result):
    frames = [each for each in result["exchanges"] if each["size"]]
    events = [each["label"] for each in result["exchanges"] if not each["size"]]
    if any(each["at_s"] is not None for each in result["exchanges"]):
        yield "it is the running log"
    if len(frames) > _MOST_FRAMES:
        yield f"{len(frames)} frames"
    for frame in frames:
        if not 0 < len(frame["fields"]) <= _MOST_ROWS:
            yield f"{frame['label']}: {len(frame['fields'])} fields"
        if sum(field["size"] for field in frame["fields"]) != frame["size"]:
            yield f"{frame['label']}: the fields do not cover the frame"
    marked = any(field["at_fault"] for frame in frames for field in frame["fields"])
    if not (marked or any(map(_SILENCE.search, events)) or (frames and result["id"] in _UNMARKED)):
        yield "no field is marked, and no silence is named"


def _flaws_of_lines(result):
    place = re.match(r"[^:]+?, (line|sample) (\d+)", result["summary"])
    if not place or re.search("there is no final|the file ends before|the line is absent", result["summary"]):
        return
    if place[1] == "sample" and not any(each["fields"] for each in result["exchanges"]):
        yield "the sample is not shown"
    if place[1] == "line" and not any(each.startswith(f"line {place[2]} of ") for each in result["details"]):
        yield "the line is not shown"
