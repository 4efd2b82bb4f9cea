"""WWVB as a file format: what `check` and `convert` call."""

from functools import partial

from gridproof.formats.timecodes import file_format as entry

recognises, benches, convert = (partial(each, "wwvb") for each in (entry.recognises, entry.benches, entry.convert))
