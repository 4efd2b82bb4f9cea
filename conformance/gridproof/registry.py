"""The one registry. To add a format, list its manifest here."""

from gridproof.formats.c37118 import manifest as c37118
from gridproof.formats.comtrade import manifest as comtrade
from gridproof.formats.iec60870 import manifest as iec60870
from gridproof.formats.timecodes import manifest as timecodes
from gridproof.library.manifest import adapters_for
from gridproof.pcap.manifest import captures_for
from gridproof.targets.registry import Registry

_FORMATS = (c37118.MANIFEST, comtrade.MANIFEST, iec60870.MANIFEST, timecodes.MANIFEST)
REGISTRY = Registry(*_FORMATS, adapters_for(_FORMATS), captures_for(_FORMATS))
