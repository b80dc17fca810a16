"""The tables behind a hubverse dashboard, as the R package hubPredEvalsData writes them."""
