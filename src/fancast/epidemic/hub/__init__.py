"""Quantile forecasts in the hubverse format."""
