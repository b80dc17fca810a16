"""Hubs: their profiles, and recognising, fetching and loading them."""
