"""Pure functions on arrays: observations first, forecasts along the last axis."""
