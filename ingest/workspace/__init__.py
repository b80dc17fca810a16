"""The one door to the store. `scoring` and the API ask a `Workspace`, and write no SQL."""
