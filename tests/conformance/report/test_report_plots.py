import re
import sys
from xml.etree import ElementTree

import pytest

from gridproof.report.plots import plot_svg, uses_log_axis
from support.records import make_plot

pytestmark = pytest.mark.filterwarnings("error")


def texts(plot):
    return {each.text for each in ElementTree.fromstring(plot_svg(plot)).findall(".//{*}text")}


@pytest.mark.parametrize(
    ("y", "limit", "expected"),
    [
        ([0, 0.001, 0.002], 1, True),
        ([0.5, 0.6, 100], 1, True),
        ([0.2, 0.5, 3], 1, False),
        ([-0.001, 0.001], 1, False),
        ([0, 0], 1, False),
        ([0.001], None, False),
    ],
)
def test_log_axis_only_where_values_and_limit_lie_far_apart(y, limit, expected):
    assert uses_log_axis(make_plot(y, limit)) is expected


def test_a_log_axis_shows_decades_and_says_where_zero_is_drawn():
    assert {"1", "0.01", "1e-06 or less"} <= texts(make_plot([0, 0.001, 0.002]))


@pytest.mark.parametrize(
    "y", [[], [None], [0.5, None], [0, 0], [5e-324, sys.float_info.max], [-sys.float_info.max, 1e308]]
)
def test_any_values_are_drawn_with_the_limit_and_missing_ones_are_marked(y):
    labels = texts(make_plot(y))
    assert "limit 1" in labels
    assert ("no finite value" in labels) == (None in y)


def test_labels_are_literal():
    plot = make_plot([0.5])
    plot.series[0].label = r"_$\bad{$ <b> 電"
    assert plot.series[0].label in texts(plot)


def test_a_value_is_drawn_at_the_height_of_its_tick():
    svg = ElementTree.fromstring(plot_svg(make_plot([0.2, 0.6], limit=1)))
    tick_y = {each.text: float(each.get("y")) - 4 for each in svg.iter("text") if each.get("text-anchor") == "end"}
    line = next(each.get("d") for each in svg.iter("path") if "L" in each.get("d"))
    heights = [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", line)[:2]]
    assert heights == pytest.approx([tick_y["0.2"], tick_y["0.6"]])
    assert tick_y["0.6"] < tick_y["0.2"]


def test_ticks_of_a_narrow_range_differ():
    assert {"60.000001", "60.000002"} <= texts(make_plot([60, 60.000003], limit=None))
