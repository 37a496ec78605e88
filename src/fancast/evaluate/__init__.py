"""Accuracy tables, backtests and verdicts."""
