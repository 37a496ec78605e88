"""The three models of the ensemble."""
