"""Scoring the chosen forecasts in batches, and keeping the scores."""
