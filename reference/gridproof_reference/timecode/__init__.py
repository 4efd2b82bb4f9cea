"""What WWVB and IRIG-B share: fields of symbols, zones, leap seconds, and the frame of an audit."""
