"""Reading any tabular file, however it was saved."""
