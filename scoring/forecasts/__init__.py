"""Choosing the forecasts to score, and counting the others under a reason."""
