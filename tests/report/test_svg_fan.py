import re
from xml.etree import ElementTree

import numpy as np
import pytest

import fancast as fc
from fancast.report.fans import read_fans
from fancast.report.meaning import Meaning
from fancast.report.svg_fan import HEIGHT, svg_fan

pytestmark = pytest.mark.filterwarnings("ignore::fancast.FancastWarning")


def drawn(values, points):
    """The runs of the history and of the band, read off against the chart's own axis."""
    forecast = fc.forecast(values, 4, "naive")
    meaning, fan = Meaning(forecast._timeline), read_fans(forecast, np.arange(1), [80])[0]["naive"]
    (past,) = meaning.pasts(np.arange(1), len(values))
    root = ElementTree.fromstring(svg_fan("p", meaning, past, [fan], points))
    ticks = [
        (float(one.get("y")[:-1]) / 100 * HEIGHT, float(one.text)) for one in root.findall("text")
    ]
    scale = np.polyfit(*zip(*ticks, strict=True), 1)

    def runs(path):
        moves = [np.array(re.findall(r"-?\d+", run), float) for run in path.get("d").split("M")[1:]]
        return [np.polyval(scale, run[1::2].cumsum()) for run in moves]

    return runs(root.find(".//path[@class='past']")), runs(root.find(".//path[@fill]"))


def test_the_curves_read_true_against_the_axis_and_break_at_gaps():
    (first, second), (band,) = drawn([110, 120, 110, np.nan, 130, 120, 130, 120], points=100)
    assert first == pytest.approx([110, 120, 110], abs=0.2)
    assert second == pytest.approx([130, 120, 130, 120], abs=0.2)
    assert band.max() + band.min() == pytest.approx(240, abs=0.4)


def test_thinning_keeps_peaks_and_troughs():
    values = np.full(5000, 500.0)
    values[[1234, 3210]] = 900, 100
    (past,), _ = drawn(values, points=50)
    assert len(past) <= 52
    assert (past.min(), past.max()) == pytest.approx((100, 900), abs=3)
