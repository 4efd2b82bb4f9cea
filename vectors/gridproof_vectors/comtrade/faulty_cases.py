"""Records with one fault each: those that still have a plain meaning, and those that have none."""

from __future__ import annotations

from collections.abc import Iterator

from gridproof_vectors.cases import Case, Json
from gridproof_vectors.comtrade.building import CFG, DAT, Files, analog, case, files_of, record


def _edited(made: Json, name: str, old: bytes, new: bytes) -> Files:
    files = files_of(made)
    assert old in files[name]
    return files | {name: files[name].replace(old, new)}


def quirks(revision: int) -> Iterator[Case]:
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
        yield case(f"quirks/{name}", made, _edited(made, file, old, new), "acceptable", fault)
    yield case("quirks/beyond-max", beyond, None, "acceptable", "dat.value-in-range")
    padded = files_of(binary)
    padded[DAT] += b"\x1a" * 30
    yield case("quirks/padding", binary, padded, "acceptable", "binary.padding")
    for made in (text, binary):
        short = _edited(made, CFG, b"1000,4", b"1000,6")
        yield case(
            f"quirks/{made['ft'].lower()}-short", made | {"rates": [[1000, 6]]}, short, "acceptable", "dat.sample-count"
        )


def malformed(revision: int) -> Iterator[Case]:
    made = record(revision)
    cfg = files_of(made)[CFG]
    faulty = {
        "no-dat": ("file.dat-present", {CFG: cfg}),
        "cfg-cut-short": ("cfg.complete", files_of(made) | {CFG: cfg[: cfg.index(b"1000,4")]}),
        "unknown-type": ("cfg.file-type", _edited(made, CFG, b"ASCII", b"OCTAL")),
        "factor-is-text": ("analog.scaling", _edited(made, CFG, b",0.5,", b",half,")),
        "rate-is-text": ("cfg.samp", _edited(made, CFG, b"1000,4", b"fast,4")),
        "value-is-text": ("ascii.analog-value", _edited(made, DAT, b",-10,", b",ten,")),
        "status-is-text": ("ascii.status-value", _edited(made, DAT, b",-10,1", b",-10,x")),
        "column-lost": ("ascii.columns", _edited(made, DAT, b",-10,1", b",1")),
    }
    yield from (case(f"malformed/{name}", made, files, "invalid", fault) for name, (fault, files) in faulty.items())


GROUP_MAKERS = (quirks, malformed)
