"""Statistics of arrays of observations. Nothing here runs a model."""
