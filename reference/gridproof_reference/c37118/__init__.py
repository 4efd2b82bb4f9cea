"""IEEE C37.118-2005 and C37.118.2-2011. The names listed here are the public ones."""

from gridproof_reference.c37118.checksum import crc
from gridproof_reference.c37118.decoder import Decoded, decode
from gridproof_reference.c37118.encoder import EncodeError, encode, encode_fragments
from gridproof_reference.c37118.fields import Command, Format, FrameType, Stat, TimeQuality, read_stat
from gridproof_reference.c37118.fragments import Reassembler
from gridproof_reference.c37118.framer import Framer, Piece, PieceKind
from gridproof_reference.c37118.frames import (
    AnalogChannel,
    AnalogChannel3,
    CommandFrame,
    Config1Frame,
    Config2Frame,
    Config3Fragment,
    Config3Frame,
    DataBlock,
    DataFrame,
    DigitalWord,
    Frame,
    HeaderFrame,
    PhasorChannel,
    PhasorChannel3,
    PmuConfig,
    PmuConfig3,
)
from gridproof_reference.c37118.scaling import Measurements, PmuMeasurements, scale

__all__ = [
    "AnalogChannel", "AnalogChannel3", "Command", "CommandFrame", "Config1Frame", "Config2Frame",
    "Config3Fragment", "Config3Frame", "DataBlock", "DataFrame", "Decoded", "DigitalWord", "EncodeError",
    "Format", "Frame", "FrameType", "Framer", "HeaderFrame", "Measurements", "PhasorChannel",
    "PhasorChannel3", "Piece", "PieceKind", "PmuConfig", "PmuConfig3", "PmuMeasurements", "Reassembler",
    "Stat", "TimeQuality", "crc", "decode", "encode", "encode_fragments", "read_stat", "scale",
]  # fmt: skip
