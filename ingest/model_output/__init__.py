"""Reading, normalising and checking forecast files."""
