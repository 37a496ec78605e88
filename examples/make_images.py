"""Draw the charts that the README and the docs show."""

from pathlib import Path

import fancast as fc

EXAMPLES = Path(__file__).parent
IMAGES = EXAMPLES.parent / "docs" / "images"

panel = fc.read(EXAMPLES / "us_employment.csv").select("Construction")
train, test = panel.split(last="2 years")
fit = fc.fit(train, ["ets", "snaive"])

figures = {
    "fan": fc.forecast(panel, "3 years").plot(
        history="8 years", title="US construction jobs, thousands", size=(7, 3.2)
    ),
    "compare": fc.charts.compare(fit.forecast("2 years"), actual=test, size=(7, 3.2)),
    "residuals": fc.charts.residuals(fit, model="ets", size=(7, 4.6)),
}
for name, figure in figures.items():
    figure.savefig(IMAGES / f"{name}.png", dpi=130)
