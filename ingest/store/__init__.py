"""The DuckDB store: its schema, connections, and the staging of a load."""
