"""What a hub is: its profile, its configuration, its task ids and its files. Writes nothing."""
