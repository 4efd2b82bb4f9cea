"""A receiver, behind an adapter or on a link, reads streams of symbols."""

from gridproof.formats.timecodes.library.cases import irigb_cases
from gridproof.formats.timecodes.library.facts import RECEIVER_TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "irigb.receiver.dst": ("C37.118-2005 F.1.4.3, F.1.4.4", "UTC is kept through both changes of DST."),
    "irigb.receiver.leap-second": ("C37.118-2005 F.1.4.2",
        "The time is kept through an added and a removed second, in UTC and in local time."),
    "irigb.receiver.calendar": ("C37.118-2005 F.1.4.1",
        "The time is kept through a leap day and the ends of a year and a century."),
    "irigb.receiver.bit-errors": ("C37.118-2005 F.1.4.6", "A wrong bit should give no wrong time."),
    "irigb.receiver.slip": ("C37.118-2005 F.1.3",
        "After a symbol too many or too few, the frame is found again with no wrong time."),
}  # fmt: skip
globals().update(library_checks(CHECKS, irigb_cases, RECEIVER_TOPICS, fixture="irigb_receiver"))
