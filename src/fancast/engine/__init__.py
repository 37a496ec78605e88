"""Runs any model over a panel: chunks, threads, results and saved fits."""
