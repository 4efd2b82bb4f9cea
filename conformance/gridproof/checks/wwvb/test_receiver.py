"""A receiver, behind an adapter or on a link, reads streams of symbols."""

from gridproof.formats.timecodes.library.cases import wwvb_cases
from gridproof.formats.timecodes.library.facts import RECEIVER_TOPICS
from gridproof.library.library import library_checks

CHECKS = {
    "wwvb.receiver.dst": ("WWVB 2013 4.4",
        "The time is kept through both changes of DST, which apply at 2 a.m. and no sooner."),
    "wwvb.receiver.leap-second": ("WWVB 2013 4.4", "The time is kept through an added and a removed second."),
    "wwvb.receiver.calendar": ("WWVB 2013 4.3, Table 1",
        "The time is kept through a leap day and the ends of a year and a century."),
    "wwvb.receiver.bit-errors": ("WWVB 2013 4.3",
        "A wrong bit gives no wrong time. Where only the neighbours can tell, this warns."),
    "wwvb.receiver.other-frames": ("WWVB 2013 3, 5, 7", "Message frames and six-minute symbols give no wrong time."),
    "wwvb.receiver.slip": ("WWVB 2013 4.2",
        "After a second too many or too few, the frame is found again with no wrong time."),
}  # fmt: skip
globals().update(library_checks(CHECKS, wwvb_cases, RECEIVER_TOPICS, fixture="wwvb_receiver"))
