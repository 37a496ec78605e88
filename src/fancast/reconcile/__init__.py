"""Hierarchies of series, and forecasts that add up."""
