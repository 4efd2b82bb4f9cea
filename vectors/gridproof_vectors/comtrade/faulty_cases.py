"""Records with one fault each: those that still have a plain meaning, and those that have none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gridproof_vectors.comtrade.building import CFG, DAT, Edit, Files, RecordCase, analog, case, record, replacing


def quirks(revision: int) -> Iterator[RecordCase]:
    text, binary = record(revision), record(revision, "BINARY")
    beyond = record(revision, analogs=[analog(min=-10, max=10)])
    edits = {
        "lf-in-cfg": ("cfg.line-ending", text, CFG, b"\r\n", b"\n"),
        "lf-in-dat": ("ascii.line-ending", text, DAT, b"\r\n", b"\n"),
        "no-end-marker": ("ascii.end-marker", text, DAT, b"\x1a", b""),
        "blank-line": ("ascii.only-rows", text, DAT, b"\r\n3,", b"\r\n\r\n3,"),
        "wrong-total": ("cfg.channel-total", text, CFG, b"2,1A", b"3,1A"),
        "byte-order-mark": ("text.byte-order-mark", text, CFG, b"Station", b"\xef\xbb\xbfStation"),
    }
    if revision > 1991:
        edits["bare-point"] = ("cfg.number-notation", text, CFG, b",0.5,", b",.5,")
        edits["spare-bits"] = ("binary.spare-bits", binary, DAT, b"\xf6\xff\x01\x00", b"\xf6\xff\x01\x80")
    for name, (fault, made, file, old, new) in edits.items():
        yield case(f"quirks/{name}", made, replacing(file, old, new), "acceptable", fault)
    yield case("quirks/beyond-max", beyond, dict, "acceptable", "dat.value-in-range")
    yield case("quirks/padding", binary, _padded, "acceptable", "binary.padding")
    for made in (text, binary):
        name, longer = f"quirks/{made['ft'].lower()}-short", replacing(CFG, b"1000,4", b"1000,6")
        short = case(name, made, longer, "acceptable", "dat.sample-count")
        yield replace(short, expected={"record": made | {"rates": [[1000, 6]]}})


def _padded(files: Files) -> Files:
    return files | {DAT: files[DAT] + b"\x1a" * 30}


def malformed(revision: int) -> Iterator[RecordCase]:
    faulty: dict[str, tuple[str, Edit]] = {
        "no-dat": ("file.dat-present", lambda files: {CFG: files[CFG]}),
        "cfg-cut-short": ("cfg.complete", lambda files: files | {CFG: files[CFG].partition(b"1000,")[0]}),
        "unknown-type": ("cfg.file-type", replacing(CFG, b"ASCII", b"OCTAL")),
        "factor-is-text": ("analog.scaling", replacing(CFG, b",0.5,", b",half,")),
        "rate-is-text": ("cfg.samp", replacing(CFG, b"\n1000,", b"\nfast,")),
        "value-is-text": ("ascii.analog-value", replacing(DAT, b",-10,", b",ten,")),
        "status-is-text": ("ascii.status-value", replacing(DAT, b",-10,1", b",-10,x")),
        "column-lost": ("ascii.columns", replacing(DAT, b",-10,1", b",1")),
    }
    for name, (fault, edit) in faulty.items():
        yield case(f"malformed/{name}", record(revision), edit, "invalid", fault)


GROUP_MAKERS = (quirks, malformed)
