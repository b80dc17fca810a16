"""Pure functions on arrays, and the table of metrics. Observations come first."""
