"""COMTRADE (IEEE C37.111) of 1991, 1999, 2001 and 2013: a tolerant reader that reports everything, and a writer.

read(files, *, encoding=None) -> Reading              files maps each file's name (or extension) to its bytes
scan(files, on_block=None, *, encoding=None) -> Reading    the same findings in bounded memory; each block is a Record
write(record, *, cff=False) -> {"cfg": ..., "dat": ...}    ValueError for what the revision and type cannot hold
"""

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
]
