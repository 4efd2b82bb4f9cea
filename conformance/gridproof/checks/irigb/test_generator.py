"""What a generator sends, live or recorded: a check for each rule of the oracle."""

from gridproof.formats.timecodes.generator.verdicts import rule_checks
from gridproof_reference.irigb.rules import RULES

globals().update(rule_checks("irigb", RULES.values()))
