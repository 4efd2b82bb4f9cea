"""6.2, 6.3 and 6.5: every frame seen, against the oracle's rules."""

from gridproof.core.rule_checks import rule_check
from gridproof_reference.c37118 import rules

test_frame_sync = rule_check(rules.SYNC)
test_frame_size = rule_check(rules.FRAMESIZE)
test_frame_crc = rule_check(rules.CRC)
test_frame_whole_in_datagram = rule_check(rules.WHOLE_DATAGRAMS)
test_frame_sync_reserved_bit = rule_check(rules.SYNC_RESERVED)
test_frame_type = rule_check(rules.FRAME_TYPE)
test_frame_direction = rule_check(rules.DIRECTION)
test_frame_version = rule_check(rules.VERSION)
test_frame_idcode_range = rule_check(rules.IDCODE_RANGE)
test_frame_idcode_of_stream = rule_check(rules.IDCODE_OF_STREAM)
test_frame_fraction_below_time_base = rule_check(rules.FRACTION)
test_frame_time_quality_reserved_bit = rule_check(rules.QUALITY_RESERVED)
test_frame_time_quality_code = rule_check(rules.QUALITY_CODE)
test_header_ascii = rule_check(rules.HEADER_ASCII)
test_header_not_empty = rule_check(rules.HEADER_NOT_EMPTY)
test_data_matches_config = rule_check(rules.DATA_SIZE)
test_data_angle_range = rule_check(rules.ANGLE_RANGE)
test_data_integer_range = rule_check(rules.INTEGER_RANGE)
test_data_floats_are_measurements = rule_check(rules.FLOAT_VALUES)
test_data_float_freq_is_actual = rule_check(rules.FLOAT_FREQ)
test_data_freq_matches_rotation = rule_check(rules.FREQ_MATCHES_ROTATION)
