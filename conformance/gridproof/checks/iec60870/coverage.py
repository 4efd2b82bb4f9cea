"""IEC 60870-5-4 defines codings and recommends elements. These are its definitions, clause by clause."""

from gridproof.core.catalogue import Shall

TITLE = "IEC 60870-5-4"

# fmt: off
SHALLS = [
    Shall("4.1 to 4.9", "The notation of declarations", unseen="Binds the authors of profiles, not devices"),
    Shall("4.10", "A profile chooses the order of octets; 101 and 104 use mode 1", "points.values"),
    Shall("5", "The coding of the seven base types", "points.values",
          "BCD and unsigned fixed point, which no type of 101 or 104 carries; libraries are tested on them"),
    Shall("6.1.1", "States 0 and 3 of a double or step command are not permitted",
          "element.range command.not-permitted-refused"),
    Shall("6.8, figure 43", "The quality descriptor's reserved bits are zero", "element.reserved-bits"),
    Shall("6.8, figures 43 and 44", "What blocked, substituted, not topical, invalid, carry and adjusted mean",
          unseen="Needs the plant's inputs changed, which no link does"),
    Shall("6.8, figure 48", "The fields of a time have their ranges",
          "element.range time.date-exists time.weekday clock.impossible-time-refused"),
]
# fmt: on
