"""Tables by year, age and sex."""
