"""Charts of forecasts, fits and panels. `fancast.charts` makes them public."""
