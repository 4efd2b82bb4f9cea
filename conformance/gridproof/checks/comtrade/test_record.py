"""Clauses 4 to 10 and Annex H: a check for each rule of the oracle."""

from gridproof.formats.comtrade.records.verdicts import checks_of
from gridproof_reference.comtrade import inf_rules, phasor_rules, rules

globals().update(checks_of([*rules.RULES.values(), *inf_rules.RULES, *phasor_rules.RULES]))
