"""The strict checks that a submission must pass before a hub merges it."""
