"""Pure functions on arrays: observations first, forecasts along the last axis."""

COVERAGES = {f"interval_coverage_{percent}": percent for percent in (50, 80, 90, 95, 98)}
"""Each coverage score's name, with its interval's nominal percentage."""
