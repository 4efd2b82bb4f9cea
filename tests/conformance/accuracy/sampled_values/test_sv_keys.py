"""What a profile may ask of Sampled Values. Nothing here opens a socket."""

import numpy as np
import pytest

from gridproof.accuracy.channels import Channel
from gridproof.accuracy.claims import Claims
from gridproof.accuracy.sampled_values.keys import SvKeys, require_permission
from gridproof.accuracy.sampled_values.primaries import Primaries, primaries_for
from gridproof.core.errors import UsageError
from gridproof.registry import REGISTRY
from gridproof.runner.results import flag_words
from gridproof.targets.profile import load_target
from gridproof_reference.phasor.class_estimators import M_CLASS, P_CLASS
from gridproof_reference.phasor.signals import Signal


def primaries(rated, claims=None, **keys):
    channels = [Channel(name=name, measures="A", rated=value) for name, value in rated.items()]
    return primaries_for(SvKeys(**keys), channels, Claims.model_validate(claims or {"class": "P"}))


def target(text, flags=None):
    channel = '[[channels]]\nname = "VA"\nmeasures = "A"\nrated = 134000\n'
    return load_target(REGISTRY, "pmu.toml", flags, f'url = "tcp://127.0.0.1:1"\n{text}\n{channel}'.encode())


@pytest.mark.parametrize("interface", ["eth0", "lo0", "lo:1", "LO"])
def test_any_interface_but_loopback_needs_the_users_word(interface):
    with pytest.raises(UsageError, match=r"relays trip.*--i-own-this-device"):
        require_permission(interface, owned=False)
    require_permission(interface, owned=True)
    require_permission("lo", owned=False)


def test_only_the_flag_gives_the_permission():
    assert not target("").owned and target("", {"i-own-this-device": "yes"}).owned
    assert flag_words({"i-own-this-device": "yes", "class": "P"}) == ["--class", "P", "--i-own-this-device"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[source.sv]\nappid = 1", "source.sv.appid"),
        ('[source.sv]\nrate = "9600"', "'le-80', 'le-256', '4800/2' or '14400/6'"),
        ('[source.sv]\ndestination = "01-0C"', "an Ethernet address"),
        ("[source]\nmanual = true\n[source.sv]", "in place of command"),
        ('[source]\nhost_clock_uncertainty_s = 0.001\n[source.sv]\ninterface = "lo"', "counts as lateness"),
        ('[source.sv]\ninterface = "lo"\n[reference]\nurl = "tcp://127.0.0.1:2"', r"leave \[reference\] out"),
    ],
)
def test_a_wrong_key_says_why(text, cause):
    with pytest.raises(UsageError, match=cause):
        target(text)


def test_nothing_is_published_without_an_interface():
    assert not target("[source.sv]").profile.source.driven


@pytest.mark.parametrize(
    ("voltage", "current"), [("VA", "I1"), ("Bus 1 UL1", "LINE2_IA"), ("VAZPM", "IAWPM"), ("Unit v1", "Intertie Ib")]
)
def test_the_primary_values_are_the_channels(voltage, current):
    assert primaries({voltage: 6350, current: 8000}) == (6350, 8000)


def test_the_keys_give_the_primary_values_of_a_pmu_that_reports_secondary_ones():
    assert primaries({"PHASOR 1": 66.4, "PHASOR 2": 1}, volts=132_800, amperes=600) == (132_800, 600)


@pytest.mark.parametrize(
    ("rated", "claims", "cause"),
    [
        ({"VA": 66.4}, {"class": "P"}, r"66.4 V is too small.*10 mV.*ROCOF error \(0.4 Hz/s\).* 80 V or more"),
        ({"VA": 1e5, "IA": 5}, {"class": "M"}, r"5 A is too small.*1 mA.*ROCOF error \(0.1 Hz/s\)"),
        ({"IA": 1}, {"level": 1}, "1 A is too small.*limit on TVE"),
        ({"IA": 100}, {"class": "P", "limits": {"frequency": {"rfe_hz_s": 0.01}}}, r"\(0.01 Hz/s\)"),
        ({"IA": 800_000}, None, "overflows"),
        ({"VA": 1e5, "VB": 2e5}, None, "one primary value"),
        ({"PHASOR 1": 5e4}, None, "does not tell a voltage from a current"),
    ],
)
def test_a_rated_value_that_will_not_do_is_refused(rated, claims, cause):
    with pytest.raises(UsageError, match=cause):
        primaries(rated, claims)


@pytest.mark.parametrize(("name", "estimator", "limit_hz_s"), [("P", P_CLASS, 0.4), ("M", M_CLASS, 0.1)])
def test_at_the_least_value_allowed_rounding_takes_under_a_quarter_of_each_limit(name, estimator, limit_hz_s):
    counts = 1000 * primaries({"IA": 8}, {"class": name}).amperes
    centres = np.arange(30, 90) * 128

    def estimates(signal):
        exact = signal.sample(np.arange(128 * 120) / 7680)
        return [estimator.estimate(each, centres, 60, 1 / 60) for each in (exact, np.rint(exact * counts) / counts)]

    for hz in (58, 59.3, 60, 61.7):
        exact, rounded = estimates(Signal(60, hz))
        assert np.abs(rounded.rocof_hz_s - exact.rocof_hz_s).max() < limit_hz_s / 4
        exact, rounded = estimates(Signal(60, hz, 0.1))
        assert 0 < 100 * np.abs(rounded.phasors / exact.phasors - 1).max() < Primaries(1e5, 8).rounding_percent < 0.25
