"""6.2 and 6.6: every frame that a client sends, against the oracle's rules."""

from gridproof.core.rule_checks import client_rule_check
from gridproof_reference.c37118 import rules

test_client_sync = client_rule_check("c37118.client.sync", rules.SYNC)
test_client_size = client_rule_check("c37118.client.size", rules.FRAMESIZE)
test_client_crc = client_rule_check("c37118.client.crc", rules.CRC)
test_client_sync_reserved_bit = client_rule_check("c37118.client.sync-reserved-bit", rules.SYNC_RESERVED)
test_client_direction = client_rule_check("c37118.client.direction", rules.DIRECTION)
test_client_version = client_rule_check("c37118.client.version", rules.VERSION)
test_client_idcode_range = client_rule_check("c37118.client.idcode-range", rules.IDCODE_RANGE)
test_client_idcode_of_stream = client_rule_check("c37118.client.idcode-of-stream", rules.IDCODE_OF_STREAM)
test_client_fraction = client_rule_check("c37118.client.fraction-below-time-base", rules.FRACTION)
test_client_time_quality_reserved_bit = client_rule_check(
    "c37118.client.time-quality-reserved-bit", rules.QUALITY_RESERVED
)
test_client_time_quality_code = client_rule_check("c37118.client.time-quality-code", rules.QUALITY_CODE)
test_client_command_size = client_rule_check("c37118.client.command-size", rules.COMMAND_SIZE)
test_client_command_code = client_rule_check("c37118.client.command-code", rules.COMMAND_CODE)
