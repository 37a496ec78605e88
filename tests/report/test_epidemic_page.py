import pytest

import fancast as fc
from fancast.epidemic.members.autoregression import CaseAR
from tests.epidemic.outbreaks import growing, table


def test_a_member_that_failed_is_named_and_not_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(CaseAR, "fit", lambda *_: 1 / 0)
    outbreak = fc.epidemic.Outbreak(table(a=growing(days=15)))
    with pytest.warns(fc.FancastWarning):
        forecast = outbreak.forecast(2, paths=20)
    fc.write_epidemic_report(outbreak, tmp_path / "page.html", forecast=forecast)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "global_ar is left out" in page
    assert "branching</text>" in page and "global_ar</text>" not in page
