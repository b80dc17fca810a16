"""The `ingest` command, and the console and output code that `score` shares."""
