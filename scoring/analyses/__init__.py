"""Questions beyond the leaderboard: comparisons, revisions and ensembles."""
