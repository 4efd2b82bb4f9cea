"""The rules of C37.111-2013 clause 9, and an information file held against them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from gridproof_reference.comtrade.inf import Information, Line, Section
from gridproof_reference.comtrade.rules import FileRule
from gridproof_reference.findings import Finding, Rule, Severity

FILES, SECTIONS, ENTRIES = "INF files", "INF sections", "INF entries"
PUBLIC, EVENTS, COPIES = "public INF sections", "INF event sections", "INF sections that repeat the CFG"
DESCRIPTIONS, CHANNELS = "INF file descriptions", "INF channel sections"
_LARGEST_BYTES = 64 * 1024
_MOST_NOTES = 99


def _rule(rule_id: str, clause: str, requirement: str, scope: str, severity: Severity = Severity.FAIL) -> FileRule:
    return FileRule(rule_id, f"C37.111-2013 {clause}", requirement, scope, severity, editions=(1999, 2001, 2013))


# fmt: off
HAS_SECTION = _rule("comtrade.inf.has-section", "9.4.1", "The INF has at least one section.", FILES)
INSIDE_SECTION = _rule("comtrade.inf.inside-section", "9.4.1", "No data stands outside a section.", FILES)
LEADING_SPACE = _rule("comtrade.inf.leading-space", "9.5", "No line of the INF starts with a space.", FILES)
END_MARKER = _rule("comtrade.inf.no-end-marker", "9.5", "The INF holds no 0x1A.", FILES)
SIZE = _rule("comtrade.inf.size", "9.5", "The INF is no longer than 64K.", FILES)
LINE_ENDS = _rule("comtrade.inf.line-ends", "9.6.1, 9.7.1", "Each heading and entry ends with CR LF.", FILES)
HEADING = _rule("comtrade.inf.heading", "9.6.1", "A heading is a name in square brackets, alone on its line.", SECTIONS)
SECTION_NAME = _rule("comtrade.inf.section-name", "9.6.1, 9.11.2",
    "A section's name is Public or its owner, starting with a letter, then one space.", SECTIONS)
BLANK_LINE = _rule("comtrade.inf.blank-line", "9.6.1",
    "An empty line comes before each heading but the first.", SECTIONS)
ENTRY = _rule("comtrade.inf.entry-name", "9.7.1",
    "An entry starts with one word of 3 to 32 characters and an equal sign.", ENTRIES)
NUMBER_SPACE = _rule("comtrade.inf.number-space", "9.7.3", "A public entry's number has no space before it.", PUBLIC)
PUBLIC_ENTRIES = _rule("comtrade.inf.public-entries", "9.9",
    "A public section has its defined entries, in order.", PUBLIC)
PUBLIC_VALUES = _rule("comtrade.inf.public-values", "9.10.3, 9.11.3",
    "A public entry defined as a number holds one.", PUBLIC)
EVENT_COUNT = _rule("comtrade.inf.event-count", "9.10.3, 9.11.2",
    "Event sections are numbered from 1 to EventNoteCount.", PUBLIC)
EVENT_NOTES = _rule("comtrade.inf.event-notes", "9.11.3", "An event's notes are numbered from 1, up to 99.", EVENTS)
EVENT_IN_RECORD = _rule("comtrade.inf.event-in-record", "9.11.3",
    "An event's channel and samples are among those of the CFG.", EVENTS, Severity.WARN)
ONE_DESCRIPTION = _rule("comtrade.inf.one-description", "9.12.2",
    "There is at most one File_Description section.", DESCRIPTIONS)
CHANNEL_SECTIONS = _rule("comtrade.inf.channel-sections", "9.13.2, 9.14.2",
    "Channel sections, where used, are one for each channel of the CFG.", CHANNELS)
MATCHES_CFG = _rule("comtrade.inf.matches-cfg", "9.1, 9.12.2, 9.13.2, 9.14.2",
    "What the INF repeats of the CFG agrees with it.", COPIES)

RECORD, EVENT, DESCRIPTION = "record_information", "event_information_#", "file_description"
ANALOG, STATUS = "analog_channel_#", "status_channel_#"
_EXTREMES = ("max_current", "min_current", "max_voltage", "min_voltage")
_CHANNEL = ("Channel_ID", "Phase_ID", "Monitored_Component")
DEFINED = {
    RECORD: ("Source", "Record_Information", "Location", *_EXTREMES, "EventNoteCount"),
    EVENT: ("Channel_number", "max_value", "min_value", "max_sample_number", "min_sample_number"),
    DESCRIPTION: ("Station_Name", "Recording_Device_ID", "Revision_Year", "Total_Channel_Count",
                  "Analog_Channel_Count", "Status_Channel_Count", "Line_Frequency", "Sample_Rate_Count",
                  "File_Start_Time", "Trigger_Time", "File_Type", "Time_Multiplier"),
    ANALOG: (*_CHANNEL, "Channel_Units", "Channel_Multiplier", "Channel_Offset", "Channel_Skew",
             "Range_Minimum_Limit_Value", "Range_Maximum_Limit_Value", "Channel_Ratio_Primary",
             "Channel_Ratio_Secondary", "Data_Primary_Secondary"),
    STATUS: (*_CHANNEL, "Normal_State"),
}
# fmt: on
RULES = tuple(each for each in list(globals().values()) if isinstance(each, FileRule))
REAL, _WHOLE = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", r"\d+"
_NUMERIC = dict.fromkeys((*_EXTREMES, "max_value", "min_value", "location"), REAL) | dict.fromkeys(
    ("eventnotecount", "channel_number", "max_sample_number", "min_sample_number"), _WHOLE
)
NOTE = re.compile(r"sample_number_text_?#(\d{1,9})")
_RATE = re.compile(r"(end_)?sample_rate_#(\d{1,9})")
_TEXTS = ("source", "record_information", "station_name", "recording_device_id", *map(str.lower, _CHANNEL))


def public_kind(section: Section) -> tuple[str, int]:
    """The key of `DEFINED` and the section's number, or an empty key. Case is ignored, as INI readers do."""
    name = "_".join(section.name.lower().split()[1:]).replace("#_", "#")
    found = re.fullmatch(r"(.*#)(\d{1,9})", name)
    kind, number = (found[1], int(found[2])) if found else (name, 0)
    return (kind, number) if section.is_public and kind in DEFINED else ("", 0)


def at(line: Line, rule: Rule, detail: str, *, lenient: bool = False) -> Finding:
    """A finding whose offset is its line's number."""
    return rule.broken(detail, line.number, lenient=lenient)


def examined(information: Information) -> dict[str, int]:
    kinds = [public_kind(section)[0] for section in information.sections]
    return {
        FILES: 1,
        SECTIONS: len(kinds),
        ENTRIES: sum(len(section.entries) for section in information.sections),
        PUBLIC: sum(map(bool, kinds)),
        EVENTS: kinds.count(EVENT),
        DESCRIPTIONS: kinds.count(DESCRIPTION),
        CHANNELS: kinds.count(ANALOG) + kinds.count(STATUS),
        COPIES: sum(kind in (DESCRIPTION, ANALOG, STATUS) for kind in kinds),
    }


def inf_findings(information: Information, size_bytes: int) -> Iterator[Finding]:
    """All that the INF shows without its CFG."""
    lines = information.lines
    if size_bytes > _LARGEST_BYTES:
        yield SIZE.broken(f"it has {size_bytes} bytes, which is over 64 KB")
    if not information.sections:
        yield HAS_SECTION.broken("it has no heading")
    for line in information.preamble:
        if line.is_entry:
            yield at(line, INSIDE_SECTION, f"{line.text[:40]!r} is under no heading")
    for line in lines:
        if line.text.startswith(" "):
            yield at(line, LEADING_SPACE, "the line starts with a space")
        if "\x1a" in line.raw:
            yield at(line, END_MARKER, "the line holds 0x1A")
        if line.text and not line.raw.endswith("\r\n"):
            yield at(line, LINE_ENDS, "the line does not end with CR LF")
    names = set()
    for index, section in enumerate(information.sections):
        if section.name in names:  # 9.4.1 calls headings unique, without a "shall".
            yield at(section.heading, SECTION_NAME, f"[{section.name[:60]}] is used again", lenient=True)
        names.add(section.name)
        if index and lines[section.heading.number - 2].text.strip():
            commented = not lines[section.heading.number - 2].is_entry
            yield at(section.heading, BLANK_LINE, f"no empty line is above [{section.name}]", lenient=commented)
        yield from _form(section)
        if kind := public_kind(section)[0]:
            yield from _order(section, kind)
            yield from _values(section)
    yield from _counts(information)


def _form(section: Section) -> Iterator[Finding]:
    heading = section.heading
    if not re.fullmatch(r"\[[^\[\]]*\]", heading.text.strip()):
        yield at(heading, HEADING, f"the heading is {heading.text[:60]!r}, not a name in brackets alone on its line")
    if not re.match(r"[^\W\d_]\S* \S", heading.text.strip()[1:].partition("]")[0]):
        yield at(
            heading,
            SECTION_NAME,
            f"the name is {section.name[:60]!r}, not a word that starts with a letter, a space and more",
        )
    elif not section.is_public and "public" in section.name.lower().split():
        # 9.6.2 prints one as unacceptable, yet an owner might name a private section so.
        is_as_printed = len(section.name.split()) == 2
        yield at(heading, SECTION_NAME, f"[{section.name[:60]}] does not begin with Public", lenient=not is_as_printed)
    elif section.is_public and re.search(r"#\s+\d", section.name):
        is_event = public_kind(section)[0] == EVENT  # Only 9.11.2 says plainly where a space is forbidden.
        yield at(heading, SECTION_NAME, f"[{section.name[:60]}] has a space before its number", lenient=not is_event)
    for line in section.entries:
        if not re.match(r"[!-<>-\x7f]{3,32}=", line.text.lstrip()):
            # The sample of 9.15 has a space before one equal sign.
            as_printed = line.text.startswith("Channel_Ratio_Primary =")
            yield at(
                line,
                ENTRY,
                f"the entry is {line.text[:60]!r}, not one word of 3 to 32 characters and then =",
                lenient=as_printed,
            )


def _order(section: Section, kind: str) -> Iterator[Finding]:
    present = dict.fromkeys(line.name.lower() for line in section.entries)
    if missing := [name for name in DEFINED[kind] if name.lower() not in present]:
        # 9.9 asks for every entry, yet 9.10.3 calls these optional.
        detail = f"[{section.name}] lacks {', '.join(missing)}"
        yield at(section.heading, PUBLIC_ENTRIES, detail, lenient=kind == RECORD)
    places = [place for name in present if (place := _place(name, kind))]
    if places != sorted(places):
        yield at(section.heading, PUBLIC_ENTRIES, f"the entries of [{section.name}] are out of order")


def _place(name: str, kind: str) -> tuple[int, ...]:
    """Where an entry belongs in its section, as a key to sort by. It is empty for one that a program added (9.8.3)."""
    defined = [each.lower() for each in DEFINED[kind]]
    if name in defined:
        return (defined.index(name),)
    if kind == DESCRIPTION and (rate := _RATE.fullmatch(name)):
        return defined.index("sample_rate_count"), int(rate[2]), bool(rate[1])
    if kind == EVENT and NOTE.fullmatch(name):
        return (len(defined),)
    return ()


def _values(section: Section) -> Iterator[Finding]:
    notes = 0
    for line in section.entries:
        name, first = line.name.lower(), line.value.partition(",")[0]
        if note := NOTE.fullmatch(name):
            notes += 1
            if int(note[1]) != notes or notes > _MOST_NOTES:
                yield at(line, EVENT_NOTES, f"note {notes} of its section is {line.name}")
        if name not in _TEXTS and re.fullmatch(rf" +{REAL} *", first):
            as_printed = line.text.startswith("Channel_Ratio_Primary =")
            yield at(
                line, NUMBER_SPACE, f"{line.name} is {first!r}, with a space before the number", lenient=as_printed
            )
        pattern = _WHOLE if note else _NUMERIC.get(name)
        if pattern and first.strip() and not re.fullmatch(pattern, first.strip()):
            yield at(line, PUBLIC_VALUES, f"{line.name} is {first[:40]!r}, not the kind of number defined for it")


def _counts(information: Information) -> Iterator[Finding]:
    kinds = [(*public_kind(section), section) for section in information.sections]
    for section in [section for kind, _, section in kinds if kind == DESCRIPTION][1:]:
        yield at(section.heading, ONE_DESCRIPTION, "this File_Description is not the first")
    numbers = sorted(number for kind, number, _ in kinds if kind == EVENT)
    entries = [line for kind, _, section in kinds if kind == RECORD for line in section.entries]
    count = next((line for line in entries if line.name.lower() == "eventnotecount"), None)
    declared = (count.value.strip().lstrip("0") if count else "") or "0"
    if declared != str(len(numbers)) or numbers != list(range(1, len(numbers) + 1)):
        detail = f"EventNoteCount is {declared[:20] if count else 'absent'}, and the event sections are {numbers[:12]}"
        yield EVENT_COUNT.broken(detail, count.number if count else 0)
