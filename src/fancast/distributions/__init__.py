"""Array-backed distributions, one for each series and step."""
