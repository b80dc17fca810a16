"""The week of a running hub: its submissions, outlook, recent scores and revisions."""
