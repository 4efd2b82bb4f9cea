"""6.4: configuration frames, in themselves, against each other and against the profile."""

from __future__ import annotations

from gridproof import check, fail, not_applicable, warn
from gridproof.core.evidence import Evidence
from gridproof.core.rule_checks import rule_check
from gridproof.formats.c37118.pmu.control import setting_of
from gridproof.formats.c37118.pmu.stream import Pmu
from gridproof_reference.c37118 import FrameType, rules


@check("c37118.config.matches-claim", clause="C37.118-2005 6.4, Table 10")
def test_the_configuration_is_as_claimed(pmu: Pmu, evidence: Evidence) -> None:
    """FNOM and DATA_RATE give a nominal frequency and a rate that the profile claims."""
    claims, setting = pmu.profile.claims, setting_of(pmu.config)
    if not (claims.nominal_hz or claims.rates):
        not_applicable("no nominal frequency or rate is claimed")
    if pmu.profile.control:
        not_applicable("control.command sets the device to each setting claimed")
    if claims.nominal_hz and setting.nominal_hz not in claims.nominal_hz:
        pmu.show_reply(FrameType.CFG2, "its CFG-2", "FNOM")
        fail(f"FNOM says {setting.nominal_hz} Hz, and the profile {claims.nominal_hz[0]} Hz")
    if claims.rates and setting.rate not in claims.rates:
        pmu.show_reply(FrameType.CFG2, "its CFG-2", "DATA_RATE")
        warn(f"DATA_RATE is {setting.rate}, which the profile does not list; is the device set as intended?")
    evidence.observed(f"CFG-2 gives {setting}")


test_config_size = rule_check(rules.CONFIG_SIZE)
test_config_time_base = rule_check(rules.TIME_BASE)
test_config_time_base_flags = rule_check(rules.TIME_BASE_FLAGS)
test_config_num_pmu = rule_check(rules.NUM_PMU)
test_config_source_idcode_range = rule_check(rules.SOURCE_IDCODE_RANGE)
test_config_source_idcodes = rule_check(rules.SOURCE_IDCODES)
test_config_names_ascii = rule_check(rules.NAMES_ASCII)
test_config_format_unused_bits = rule_check(rules.FORMAT_UNUSED)
test_config_phunit_type = rule_check(rules.PHUNIT_KIND)
test_config_phunit_factor = rule_check(rules.PHUNIT_FACTOR)
test_config_anunit_type = rule_check(rules.ANUNIT_KIND)
test_config_fnom_reserved_bits = rule_check(rules.FNOM_RESERVED)
test_config_data_rate = rule_check(rules.DATA_RATE)
test_config_cfgcnt_tracks_content = rule_check(rules.CFGCNT_TRACKS)
test_config_cfg2_within_cfg1 = rule_check(rules.CFG2_WITHIN_CFG1)
test_config_cfgcnt_shared = rule_check(rules.CFGCNT_SHARED)
test_cfg3_matches_cfg2 = rule_check(rules.CFG3_MATCHES_CFG2)
test_cfg3_fragments = rule_check(rules.CFG3_FRAGMENTS)
test_cfg3_names_utf8 = rule_check(rules.CFG3_NAMES)
test_cfg3_phasor_type = rule_check(rules.CFG3_PHASOR_TYPE)
test_cfg3_scales_usable = rule_check(rules.CFG3_SCALES)
test_cfg3_location = rule_check(rules.CFG3_LOCATION)
test_cfg3_service_class = rule_check(rules.CFG3_CLASS)
