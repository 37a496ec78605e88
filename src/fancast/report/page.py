"""Self-contained HTML pages, from the templates beside this module."""

import io
import re
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup, escape

from fancast._files import PathLike, replacing
from fancast._text import printable
from fancast.report.numbers import chance, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SVG_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fancast",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_TAG = re.compile(r"<[^>]+>")
_REFERENCE = re.compile(r'( id="|href="#|url\(#)([^")]+)')


def render_page(template: str, **context: Any) -> str:
    """Fill a template. Every text is escaped and made printable, unless it is `Markup`."""
    return _environment().get_template(template).render(context)


def write_page(path: PathLike, template: str, **context: Any) -> None:
    """Fill a template and write it, whole or not at all."""
    write_text(path, render_page(template, **context))


def write_text(path: PathLike, page: str) -> None:
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def inline_svg(figure: "Figure", description: str) -> Markup:
    """A figure as an element that fills its container. `description` is for screen readers."""
    from matplotlib import rc_context

    from fancast.data.streams import stable_hash

    file = io.StringIO()
    with rc_context(_SVG_SETTINGS):
        _lay_out(figure)
        figure.savefig(file, format="svg")
    svg = file.getvalue()
    box = re.findall(r'viewBox="[^"]+"', svg)[0]
    # The first <defs> holds a rule for `*`, which would style the whole page.
    body = svg.split("</defs>", 1)[1]
    # Ids must be unique among all the figures of a page.
    prefix = f"f{stable_hash(description + body) % 16**6:x}-"
    body = _TAG.sub(lambda tag: _REFERENCE.sub(rf"\1{prefix}\2", tag[0]), body)
    name = escape(printable(description))
    return Markup(f'<svg class="figure" role="img" aria-label="{name}" {box}>{body}')


def _lay_out(figure: "Figure") -> None:
    """Place everything once and for all. Measuring text is most of what a figure costs."""
    for axes in figure.axes:
        # These fix the places of titles and of absent labels, which every pass would work out anew.
        axes.set_title("", y=1)
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
        figure.set_layout_engine(None)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fancast.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"chance": chance, "number": number, "percent": percent}
    return environment


def _shown(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
