"""pcap and pcapng files, and logs of the raw bytes of a link, as a file format."""

from collections.abc import Iterable

from gridproof.targets.manifest import FileFormat, Manifest


def captures_for(formats: Iterable[Manifest]) -> Manifest:
    protocols = [protocol for each in formats for protocol in each.capture_protocols]
    capture = FileFormat(
        name="capture",
        reader="gridproof.pcap.file_format:CaptureReader",
        reader_arguments=tuple(protocols),
        fixtures=tuple(name for each in protocols for name in each.fixtures),
        check_flags=tuple(flag for each in protocols for flag in each.check_flags),
        convert_flags=tuple(flag for each in protocols for flag in each.convert_flags),
        last_resort=True,
        aliases=tuple(each.name for each in protocols),
    )
    return Manifest(file_formats=(capture,))
