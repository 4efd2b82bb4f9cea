"""Rules of IEC 60870-5-101 and -104. They are known only from implementations and manuals, so each is a warning."""

from __future__ import annotations

from gridproof_reference.findings import Rule, Severity

CLAUSE = "IEC 60870-5-101 and -104 (second-hand)"


def _rule(rule_id: str, scope: str, text: str) -> Rule:
    return Rule(rule_id, CLAUSE, text, scope, Severity.WARN)


# fmt: off
FRAMING = _rule("iec60870.link.framing", "frames",
    "Each frame has the start, length, control octets and checksum of its link.")
SEQUENCE = _rule("iec60870.link.sequence-numbers", "numbered frames",
    "N(S) counts up from 0, and N(R) never goes back and acknowledges only what was sent.")
STAYS_UP = _rule("iec60870.link.stays-up", "connections",
    "An outstation keeps the connection to a sound controlling station.")
ASDU_SIZE = _rule("iec60870.asdu.size", "ASDUs", "An ASDU holds exactly the objects that its type and count give.")
ASDU_TYPE = _rule("iec60870.asdu.type", "ASDUs", "The type is a known one; the elements of any other cannot be judged.")
ASDU_CAUSE = _rule("iec60870.asdu.cause", "ASDUs", "The cause of transmission is a defined one.")
CAUSE_OF_TYPE = _rule("iec60870.asdu.cause-of-type", "readable ASDUs",
    "The cause of transmission is one that the type may carry.")
CAUSE_IN_INTERROGATION = _rule("iec60870.asdu.cause-in-interrogation", "ASDUs within an interrogation",
    "The points that an interrogation brings have the cause that it calls for.")
TIME_IN_INTERROGATION = _rule("iec60870.asdu.time-tag-in-interrogation", "ASDUs of interrogated points",
    "A station or group interrogation brings points in their types without a time tag.")
TIME_IN_SEQUENCE = _rule("iec60870.asdu.time-tag-in-sequence", "ASDUs with time tags",
    "Objects with time tags each have their own address, and are not sent as a sequence.")
# fmt: on
