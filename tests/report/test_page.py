import re
from xml.etree import ElementTree

from fancast.report.page import inline_svg, write_page
from fancast.report.style import label, new_figure
from tests.browser import visit


def svg(title):
    figure, (axes,) = new_figure()
    axes.plot([1, 2], marker="o")
    label(axes, title=title)
    return inline_svg(figure, title)


def test_figures_keep_their_text_and_share_no_ids():
    title = '<b id="x">$1 & $2'
    first, second = svg(title), svg("other")
    assert first == svg(title)
    root = ElementTree.fromstring(first.replace("xlink:", ""))
    assert root.get("aria-label") == title and title in root.itertext()
    mine, theirs = (set(re.findall(r'<\w+ id="([^"]+)"', one)) for one in (first, second))
    assert not mine & theirs
    assert set() < set(re.findall(r'(?:url\(|href=")#([^")]+)', first)) <= mine


def test_the_browser_helper_notices_what_it_should(tmp_path):
    path = tmp_path / "page.html"
    path.write_text('<img src="gone.png"><p style="width: 500px">x<script>oops()</script>')
    with visit(path) as seen:
        assert seen.overflow() > 0
        assert any("oops" in error for error in seen.errors)
        assert seen.requests == [(tmp_path / "gone.png").as_uri()]
        write_page(path, "base.html", title="<i>\x1b")
        seen.page.reload()
        assert seen.page.inner_text("h1") == "<i>\\x1b"
