"""Planning which files to read, and writing them to the store."""
