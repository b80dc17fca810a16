"""From scores to leaderboards: eligibility, skill and uncertainty."""
