"""A library with several bugs has each named once, by its cause, on the check that is about it."""

import cmath
import math
import sys

import pytest

from gridproof.emulators.adapter.loop import Rejected
from gridproof_reference.c37118 import Format, decode
from gridproof_vectors.c37118.reading import read_config
from gridproof_vectors.comtrade.building import from_hex
from support.libraries import Unsupported, assert_named, changing, judge, wrapped

pytestmark = pytest.mark.slow


def refuses_end_marker(read, request):
    if any(data.endswith(b"\n\x1a") for data in from_hex(request["files"]).values()):
        raise Rejected("it cannot be read")
    return read(request)


def refuses_no_rate(read, request):
    answer = read(request)
    if not answer["record"]["rates"][0][0]:
        raise Rejected("it cannot be read")
    return answer


def refuses_binary(read, request):
    answer = read(request)
    if answer["record"]["ft"] != "ASCII":
        raise Unsupported("ASCII only")
    return answer


@changing
def crashes_on_one_status(record):
    if len(record["statuses"]) == 1:
        sys.exit("IndexError: too many indices")


@changing
def crashes_on_50_hz(record):
    if record["lf_hz"] == 50:
        sys.exit("KeyError: 50")


@changing
def drops_b(record):
    for each in record["analogs"]:
        each["values"] = [x if x is None else x - each["b"] for x in each["values"]]


@changing
def rounds_times(record):
    record["times_s"] = [round(each, 3) for each in record["times_s"]]


@changing
def takes_ns_as_us(record):
    if record["nanoseconds"] and not record["rates"][0][0]:
        record["times_s"] = [1000 * each for each in record["times_s"]]


@changing
def drops_skew(record):
    for each in record["analogs"]:
        each["skew_us"] = 0


@changing
def cuts_stamps(record):
    record["start"] = record["start"][:-3]


def by_stamps(timemult):
    @changing
    def timed(record):
        if None not in record["timestamps"]:
            tick_s = (1e-9 if record["nanoseconds"] else 1e-6) * (record["timemult"] if timemult else 1)
            record["times_s"] = [each * tick_s for each in record["timestamps"]]

    return timed


def comtrade(*faults):
    return judge(wrapped("comtrade.read", *faults))


def test_faults_behind_a_refused_base_are_found_even_with_the_same_message():
    results = comtrade(refuses_binary, drops_b, drops_skew, refuses_no_rate, refuses_end_marker)
    due = {"values": ["b is not added"], "configuration": ["skew_us is 0"], "time": ["nrates is 0"], "files": ["0x1A"]}
    assert_named(results, {f"library.{group}": words for group, words in due.items()})
    assert results["library.missing"].verdict == "not-measured"  # Its values are spoilt by the lost b.
    assert results["library.malformed"].verdict == "pass"
    assert any("sent again without the final 0x1A" in line for line in results["library.malformed"].details)


def test_two_faults_of_the_base_are_got_round_together():
    results = comtrade(refuses_binary, drops_skew, crashes_on_one_status, refuses_end_marker)
    due = {"values": ["too many indices"], "configuration": ["skew_us is 0"], "files": ["0x1A"]}
    assert_named(results, {f"library.{group}": words for group, words in due.items()})


def test_crashes_are_told_apart_and_do_not_end_the_run():
    adapter = wrapped("comtrade.read", drops_b, crashes_on_50_hz, crashes_on_one_status)
    results = judge(adapter)
    assert_named(
        results, {"library.values": ["too many indices", "b is not added"], "library.configuration": ["KeyError: 50"]}
    )
    assert "the number of status channels is 1" in results["library.values"].summary
    assert results["library.time"].verdict == "pass"
    assert adapter.crashes < 50


def test_rounding_and_a_wrong_unit_are_two_causes():
    due = {"library.time": ["it is rounded", "nanoseconds are taken as microseconds"]}
    assert_named(comtrade(takes_ns_as_us, lambda read, request: rounded_unless_ns(read(request))), due)


def rounded_unless_ns(answer):
    return answer if answer["record"]["nanoseconds"] else rounds_times(lambda _: answer, None)


def test_a_check_that_fails_keeps_its_warnings():
    results = comtrade(takes_ns_as_us, cuts_stamps)
    assert_named(results, {"library.time": ["taken as microseconds", "warning: start is cut to microseconds"]})
    assert results["library.time"].verdict == "fail"


def test_a_reader_may_time_by_the_stamps_but_not_without_timemult():
    assert {each.verdict for each in comtrade(by_stamps(timemult=True)).values()} == {"pass", "not-applicable"}
    assert_named(comtrade(by_stamps(timemult=False)), {"library.time": ["timemult is not applied"]})


def test_a_refusal_does_not_count_if_its_own_twin_is_refused():
    def refuses_ascii(read, request):
        if not any(b"BINARY" in data for data in from_hex(request["files"]).values()):
            raise Rejected("no")
        return read(request)

    assert comtrade(refuses_ascii)["library.malformed"].verdict == "not-measured"


def test_a_check_of_fields_that_are_never_given_is_not_measured():
    @changing
    def bare(record):
        for name in set(record) - {"times_s", "analogs", "statuses"}:
            del record[name]
        record["analogs"] = [{"ch_id": each["ch_id"], "values": each["values"]} for each in record["analogs"]]

    results = comtrade(bare)
    assert (results["library.configuration"].verdict, results["library.values"].verdict) == ("not-measured", "pass")


def misreads_phasors(*, unscaled=False, signed=False, degrees=False):
    def fault(read, request):
        answer, config = read(request), read_config(request.get("config_hex"))
        if not config:
            return answer
        blocks = decode(bytes.fromhex(request["hex"]), config).frame.blocks
        for values, block, pmu in zip(answer["frame"]["pmus"], blocks, config.pmus, strict=True):
            for place, (first, second) in enumerate(block.phasors):
                is_integer = not pmu.format & Format.FLOAT_PHASORS
                gain = pmu.phasors[place].factor * 1e-5 if is_integer and not unscaled else 1
                value = complex(first, second)
                if pmu.format & Format.POLAR:
                    angle = second / 10_000 if is_integer else second
                    size = first - 65536 if is_integer and signed and first > 32767 else first
                    value = cmath.rect(size, math.degrees(angle) if degrees else angle)
                if values["phasors"][place]:
                    values["phasors"][place] = [gain * value.real, gain * value.imag]
        return answer

    return fault


def test_three_faults_in_one_value_are_three_causes():
    results = judge(wrapped("c37118.decode", misreads_phasors(unscaled=True, signed=True, degrees=True)), "2005")
    due = {"library.formats": ["scale factor is not applied", "in degrees"], "library.extremes": ["taken as signed"]}
    assert_named(results, due)
    assert "a magnitude is over 32767" in results["library.extremes"].summary
    assert results["library.common-words"].verdict == "pass"


@pytest.mark.parametrize(("only", "ending"), [(15, Rejected), (4, Unsupported)])
def test_a_library_of_one_format_is_tested_in_that_format(only, ending):
    def one_format(read, request):
        config = read_config(request.get("config_hex"))
        if not config:
            raise Unsupported("data only")
        if any(pmu.format != only for pmu in config.pmus):
            raise ending("no such format")
        answer = read(request)
        for pmu in answer["frame"]["pmus"]:
            pmu["stat"] &= 0xFFF0
        return answer

    results = judge(wrapped("c37118.decode", one_format), "2005")
    refusal = {"library.formats": ["no such format"]} if ending is Rejected else {}
    assert_named(results, {"library.stat": ["bits are lost"], **refusal})
    assert (results["library.time-quality"].verdict, results["library.bad-crc"].verdict) == ("pass", "pass")


def test_a_written_frame_is_compared_past_its_first_fault():
    def two_faults(write, request):
        if request["frame"]["type"] != "command":
            return write(request)
        text = write(request | {"frame": request["frame"] | {"idcode": 1}})["hex"]
        return {"hex": text[:-4] + text[-2:] + text[-4:-2]}

    summary = judge(wrapped("c37118.encode", two_faults), "2005")["library.encode-commands"].summary
    assert "c37118.frame.crc" in summary
    assert "idcode is 1" in summary


def test_a_value_that_wraps_when_written_warns():
    def wraps(write, request):
        for each in request["record"]["analogs"] if request["record"]["ft"] == "BINARY" else ():
            each["stored"] = [x and (x + 32768) % 65536 - 32768 for x in each["stored"]]
        return write(request)

    result = judge(wrapped("comtrade.write", wraps), "1999")["library.write"]
    assert (result.verdict, "too large" in result.summary) == ("warn", True)


def test_the_configurations_idcode_in_place_of_the_frames_warns():
    def from_config(read, request):
        answer, config = read(request), read_config(request.get("config_hex"))
        return {"frame": answer["frame"] | {"idcode": config.idcode}} if config else answer

    results = judge(wrapped("c37118.decode", from_config), "2005")
    assert_named(results, {"library.reserved-values": ["IDCODE other than the configuration's"]})
