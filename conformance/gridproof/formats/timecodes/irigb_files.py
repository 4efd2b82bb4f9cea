"""IRIG-B as a file format: what `check` and `convert` call."""

from functools import partial

from gridproof.formats.timecodes import file_format as entry

recognises, benches, convert = (partial(each, "irigb") for each in (entry.recognises, entry.benches, entry.convert))
