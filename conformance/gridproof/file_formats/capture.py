"""pcap and pcapng files, and logs of the raw bytes of a link."""

from gridproof.file_formats import FileFormat
from gridproof.kinds import Flag

_EDITION = Flag("edition", "", "The edition of C37.118 to judge by: 2005 or 2011 (the default).")
_CONFIG = Flag("config", "", "A capture or raw log with the C37.118 configuration that this one lacks.")

FORMAT = FileFormat(
    name="capture",
    module="gridproof.captures.entry",
    fixtures=("traffic", "client_traffic"),
    check_flags=(_EDITION, _CONFIG),
    convert_flags=(_CONFIG, Flag("idcode", "", "Only the C37.118 stream with this IDCODE.")),
    last_resort=True,
)
