"""Every public record: its values beside PyPI comtrade's, and its failures beside what its bytes show."""

import re
import struct

import comtrade as peer
import numpy as np
import pytest

from gridproof.formats.comtrade.records.finding import record_files, records_named
from gridproof.formats.comtrade.records.loading import load_record
from gridproof.formats.comtrade.records.verdicts import audit_record
from support.shared_data import shared_file

FIVE_DECIMALS = {"cfg.stamp-format": rb":30\.\d{5}\n"}
# Each record's encoding, and its failures with the text that shows them. `failures_in_the_bytes` finds the rest.
RECORDS = {
    "dparrini/sample_float32.cff": ("ascii", {"cfg.number-length": rb",-3\.40282347E\+38,"}),
    "dparrini/sample_iso8859-1.cfg": ("cp1252", {}),
    "dparrini/sample_iso8859-1_bin.cfg": ("cp1252", {}),
    "esticonv/1.cfg": ("cp1251", {"cfg.rev-year": rb",2000\n19,", "ascii.only-rows": rb",0\n\n2,416,"}),
    "esticonv/3.cfg": ("ascii", {}),
    "esticonv/4.CFG": (
        "ascii",
        {"cfg.rev-year": rb",1997\n", "dat.sample-count": rb"(?s),2399\n.*" + re.escape(struct.pack("<Ii", 2400, -1))},
    ),
    "esticonv/5.cfg": ("ascii", {"status.index": rb"S\n38,", "dat.sample-number": rb"<DAT>\0\0\0\0"}),
    "esticonv/sample_ascii.cff": ("ascii", {"cff.separator": rb"CFG ---\n", **FIVE_DECIMALS}),
    "esticonv/sample_bin.cfg": ("ascii", {}),
    "gabrieldelaparra/Comtrade1.cfg": ("ascii", {"cfg.number-length": rb",-184455\.515625,"}),
    "marcusholmgren/sample_2013_ascii_utf8.cfg": ("utf-8", FIVE_DECIMALS),
    "nazir/test.cfg": ("cp866", {"dat.sample-number": rb"<DAT>0,"}),
    "nazir/test1_ascii.cfg": ("cp1251", {"cfg.field-count": rb"\n1,[^,\n]*,,,0\n"}),
    "nazir/test1_binary.cfg": ("utf-8", {"dat.sample-number": rb"<DAT>\0\0\0\0"}),
    "nazir/test_binary.cfg": (
        "ascii",
        {"cfg.number-notation": rb",0\.,", "binary.spare-bits": rb"(?s)4A,12D.*<DAT>.{16}\x00\x70"},
    ),
    "singerzhang/xtz.cfg": ("gbk", {}),
    "tshort/1991-ascii-sel.cfg": ("ascii", {}),
    "tshort/1999-ascii-pq.cfg": (
        "ascii",
        {"dat.timestamp": rb"<DAT>1,-41663,", "dat.value-in-range": rb"(?s),-318,288,.*<DAT>1,-41663,67707,"},
    ),
    "tshort/1999-binary-hif-sel.cfg": (
        "ascii",
        {
            "analog.unit": rb"T7CNTA,A,,,1",
            "text.control-characters": rb"\x1a\x1a\r\n<DAT>",
            "binary.padding": rb"\x1a{8}\Z",
        },
    ),
    "zhangsonggui/ascii_cff_2013.cff": (
        "utf-8",
        {
            "cff.separator": rb"type  CFG",
            "cff.data-type": rb"DAT ---",
            "dat.sample-count": rb"(?s),45600\n.*\n +186,[^\n]*\n\Z",
            **dict.fromkeys(["cfg.time-code", "cfg.time-quality"], rb"ASCII\n1\.00\n\n--"),
        },
    ),
}


def cfg_and_dat(path):
    if path.suffix != ".cff":
        return [each.read_bytes() for each in record_files(path)[:2]]
    _, cfg, _, _, dat = re.split(rb"-+ file type.*\n", path.read_bytes())
    return cfg.rstrip(b"\r\n") + (b"\r\n" if cfg.endswith(b"\r\n") else b"\n"), dat


def failures_in_the_bytes(path, encoding):
    cfg, dat = cfg_and_dat(path)
    is_text = re.search(rb"(?im)^ascii\s*$", cfg)
    shown = {
        "cfg.line-ending": re.search(rb"[^\r]\n", cfg),
        "ascii.line-ending": is_text and re.search(rb"[^\r]\n", dat),
        "ascii.end-marker": is_text and path.suffix != ".cff" and not dat.endswith(b"\n\x1a"),
        "text.encoding": encoding not in ("ascii", "utf-8") or not (cfg.isascii() or re.match(rb".*,2013\s", cfg)),
    }
    return {name for name, is_shown in shown.items() if is_shown}


def test_no_record_is_left_out():
    folder = shared_file("comtrade")
    assert {files[0].relative_to(folder).as_posix() for files in records_named([folder])} == set(RECORDS)


@pytest.mark.parametrize("name", RECORDS)
def test_it_gets_the_failures_that_its_bytes_show_and_no_others(name):
    path, (encoding, evidence) = shared_file(f"comtrade/{name}"), RECORDS[name]
    whole = path.read_bytes() if path.suffix == ".cff" else b"<DAT>".join(cfg_and_dat(path))
    assert [rule for rule, pattern in evidence.items() if not re.search(pattern, whole)] == []
    audit = audit_record(record_files(path), None)
    assert (audit.reading.refusal, audit.reading.encoding, bool(audit.plots)) == (None, encoding, True)
    failed = {each.rule.id.removeprefix("comtrade.") for each in audit.findings if each.severity == "fail"}
    assert failed == set(evidence) | failures_in_the_bytes(path, encoding)


def test_only_those_that_lack_or_mistime_samples_fail_in_a_way_that_changes_the_data():
    audits = {name: audit_record(record_files(shared_file(f"comtrade/{name}")), None) for name in RECORDS}
    changed = {name for name in RECORDS for f in audits[name].findings if f.changes_data and f.severity == "fail"}
    assert changed == {"esticonv/4.CFG", "tshort/1999-ascii-pq.cfg", "zhangsonggui/ascii_cff_2013.cff"}


def peer_reading(name):
    """The peer is told the encoding, and spared the faults of form at which it stops."""
    cfg, dat = cfg_and_dat(shared_file(f"comtrade/{name}"))
    if name == "esticonv/1.cfg":
        dat = dat.replace(b"\n\n", b"\n")
    if name == "esticonv/4.CFG":  # It would drop, unreported, the whole sample that follows endsamp.
        cfg = cfg.replace(b",2399", b",2400")
    if name == "zhangsonggui/ascii_cff_2013.cff":  # It would also pad the 186 samples with zeros to endsamp.
        cfg = cfg.replace(b",45600", b",186") + b"0,0\n0,0\n"
    theirs = peer.Comtrade(use_double_precision=True, use_numpy_arrays=True, ignore_warnings=True)
    theirs.read(cfg.decode(RECORDS[name][0]), dat.decode() if re.search(rb"(?im)^ascii\s*$", cfg) else dat)
    return theirs


@pytest.mark.parametrize("name", RECORDS)
def test_its_values_are_the_peers_wherever_the_peer_is_right(name):
    record, theirs = load_record(shared_file(f"comtrade/{name}"), {})[0], peer_reading(name)
    values, channels = np.array(theirs.analog).T, theirs.cfg.analog_channels
    a, b = np.array([(each.a, each.b) for each in channels]).T
    if name == "tshort/1991-ascii-sel.cfg":
        # C37.111-1991 6.3.4: 999999 is missing. The peer scales it, though max is 999900.
        marked = values == 999999 * a + b
        assert marked.sum() == cfg_and_dat(shared_file(f"comtrade/{name}"))[1].count(b",999999") == 1440
        values[marked] = np.nan
    if name == "nazir/test1_binary.cfg":
        # 0xFFFF is -1 here, not the marker of 1991: the record's ASCII twin says so.
        assert np.isnan(values).sum() == 6276
        values = np.where(np.isnan(values), np.array(peer_reading("nazir/test1_ascii.cfg").analog).T, values)
    np.testing.assert_allclose(record.values, values, rtol=1e-12)
    assert record.status.T.tolist() == np.array(theirs.status).tolist()
    assert [each.ch_id for each in record.config.analogs] == theirs.analog_channel_ids
    if len(record.config.rates) == 1:
        # The peer times a sample by its number, so that a record numbered from 0 starts a period early.
        np.testing.assert_allclose(record.times_s, theirs.time - theirs.time[0], atol=1e-9)


def test_the_recorders_stamps_time_the_step_between_rates_by_the_earlier():
    record, theirs = (
        load_record(shared_file("comtrade/singerzhang/xtz.cfg"), {})[0],
        peer_reading("singerzhang/xtz.cfg"),
    )
    assert np.abs(record.times_s - record.stamp_times_s).max() < 0.003
    assert np.abs(theirs.time - record.stamp_times_s).max() > 0.019
