"""COMTRADE (IEEE C37.111) of 1991, 1999, 2001 and 2013: a tolerant reader that reports everything, and a writer."""

from gridproof_reference.comtrade.reader import read, scan
from gridproof_reference.comtrade.record import (
    AnalogChannel,
    Config,
    DataType,
    Rate,
    Record,
    Stamp,
    StatusChannel,
    pack_status,
)
from gridproof_reference.comtrade.report import FileFinding, Reading
from gridproof_reference.comtrade.writer import write

__all__ = [
    "AnalogChannel",
    "Config",
    "DataType",
    "FileFinding",
    "Rate",
    "Reading",
    "Record",
    "Stamp",
    "StatusChannel",
    "pack_status",
    "read",
    "scan",
    "write",
]
