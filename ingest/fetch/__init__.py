"""Finding hubs, fetching them, and reading their git history."""
