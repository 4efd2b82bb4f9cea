"""pcap and pcapng files, and logs of the raw bytes of a link."""

from gridproof.file_formats.comtrade import WRITING_FLAGS
from gridproof.targets.file_formats import FileFormat
from gridproof.targets.manifest import Flag

_EDITION = Flag("edition", "", "The edition of C37.118 to go by: 2005 or 2011 (the default).")
_CONFIG = Flag("config", "", "A capture or raw log with the C37.118 configuration that this one lacks.")
_FIRST_YEAR = Flag("first-year", "", "A year of two digits is one of the hundred from this on (default 2000).")

FORMAT = FileFormat(
    name="capture",
    module="gridproof.pcap.file_format",
    fixtures=("traffic", "client_traffic", "station_traffic"),
    check_flags=(_EDITION, _CONFIG, _FIRST_YEAR),
    convert_flags=(_EDITION, _CONFIG, Flag("idcode", "", "Only the C37.118 stream with this IDCODE."), *WRITING_FLAGS),
    last_resort=True,
    aliases=("c37118", "iec60870"),
)
