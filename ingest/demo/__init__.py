"""A seeded, simulated hub. Nothing in it is a real forecast or observation."""
