"""Functional time series: a curve for each time, forecast through its principal components."""
